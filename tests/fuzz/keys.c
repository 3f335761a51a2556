/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fuzz.h"
#include "session/keys/key_file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autoptr(GError) error = NULL;
    g_auto(McfecKeyFile) file = { 0 };
    const gboolean is_good = key_file_parse(&file, (const gchar *)data, bytes, &error);
    McfecCrypto crypto;

    REQUIRE(is_good == !error && is_good == (file.gmks.count || file.msccks.count));
    REQUIRE(file.gmks.count <= MCFEC_CRYPTO_MAX_KEYS && file.msccks.count <= MCFEC_CRYPTO_MAX_KEYS);
    key_file_maps_crypto(&file, MCFEC_SERVICE_MCPTT, &crypto);
    crypto_clear(&crypto);
    return 0;
}
