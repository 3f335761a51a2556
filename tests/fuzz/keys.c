/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fuzz.h"
#include <mcfec/session.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(McfecKeyFile) file = mcfec_key_file_parse((const gchar *)data, bytes, &error);
    const McfecGroupKey *key = mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MAPS, 0);
    guint8 derived[MCFEC_DERIVED_KEY_BYTES];

    REQUIRE(!file != !error &&
            !file != (key || mcfec_key_file_get_key(file, MCFEC_KEY_FOR_MEDIA, 0)));
    if (key)
        mcfec_group_key_derive(key, MCFEC_KEY_FOR_MAPS, MCFEC_SERVICE_MCPTT, key->id, derived);
    return 0;
}
