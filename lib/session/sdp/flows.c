/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/flows.h"

#include "support/secret.h"

void crypto_clear(McfecCrypto *crypto)
{
    for (McfecCryptoKey *key = crypto->keys; key < crypto->keys + MCFEC_CRYPTO_MAX_KEYS; key++) {
        secret_free(key->hex);
        g_free(key->mki_hex);
    }
    *crypto = (McfecCrypto){ 0 };
}

McfecSourceFlow *source_flow_new(guint line)
{
    const McfecSourceFlow flow = {
        .line = line, .id = -1, .repairs = g_ptr_array_new(), .tag_depth = G_MAXUINT
    };

    return g_memdup2(&flow, sizeof(flow));
}

void source_flow_free(gpointer flow)
{
    McfecSourceFlow *source = flow;

    g_free(source->fault);
    g_free(source->relay_fault);
    endpoint_clear(&source->endpoint);
    gst_clear_caps(&source->caps);
    crypto_clear(&source->crypto);
    endpoint_clear(&source->rtcp.endpoint);
    endpoint_clear(&source->rtcp.feedback);
    g_ptr_array_unref(source->repairs);
    g_free(source);
}

void repair_flow_free(gpointer flow)
{
    endpoint_clear(&((McfecRepairFlow *)flow)->endpoint);
    g_free(flow);
}

GstCaps *mcfec_source_flow_get_caps(const McfecSourceFlow *flow, guint payload_type)
{
    for (guint i = 0; flow->caps && i < gst_caps_get_size(flow->caps); i++) {
        gint type;

        if (gst_structure_get_int(gst_caps_get_structure(flow->caps, i), "payload", &type) &&
            (guint)type == payload_type)
            return gst_caps_copy_nth(flow->caps, i);
    }
    return NULL;
}
