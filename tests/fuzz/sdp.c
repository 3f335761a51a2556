/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fuzz.h"
#include <mcfec/session.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);

int LLVMFuzzerInitialize(G_GNUC_UNUSED int *argc, G_GNUC_UNUSED char ***argv)
{
    /* No plugin is needed, and some leak as they are loaded. */
    g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
    gst_init(NULL, NULL);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(McfecSession) session =
        mcfec_session_parse((const gchar *)data, bytes, MCFEC_PARSE_DEFAULT, &error);
    REQUIRE(!session != !error);
    if (session)
        g_free(mcfec_session_to_text(session));
    return 0;
}
