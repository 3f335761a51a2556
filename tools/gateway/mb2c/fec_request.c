/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/mb2c/fec_request.h"

#include "gateway/refusal.h"
#include "util/text.h"
#include <mcfec/session.h>

enum {
    /* 3GPP TS 23.203 table 6.1.7-A */
    QCI_MCPTT_VOICE = 65,
};

#define unknown(error, ...) refuse(error, REFUSAL_UNSUPPORTED, __VA_ARGS__)

static gboolean read_endpoint(Address *address, const McfecEndpoint *e, GError **error)
{
    return e->address && e->port ? address_init(address, e->address, e->port, error)
                                 : malformed(error, "each flow needs an address and a port");
}

static gboolean read_code(Setup *setup, const McfecSession *session, GError **error)
{
    const char *first_warning =
        session->warnings->len ? session->warnings->pdata[0] : "its repair section cannot be used";

    if (session->repairs->len != 1)
        return session->repairs->len ? unknown(error, "a bearer can have only one repair flow")
                                     : malformed(error, "it has no repair section");

    const McfecRepairFlow *repair = mcfec_session_get_repair(session, 0);
    if (!repair->symbol_bytes)
        return unknown(error, "%s", first_warning);
    if (!repair->endpoint.port)
        return malformed(error, "%s", first_warning);
    if (repair->unsendable || repair->size_is_open)
        return unknown(error, "%s",
                       repair->unsendable ? repair->unsendable : "it gives no symbol size");
    if (!(setup->scheme = scheme_of_code(repair->code.scheme)))
        return unknown(error, "its code is not one of " SCHEME_NAMES);

    mcfec_sender_config config;
    mcfec_repair_flow_get_sender_config(repair, &config);
    setup->framing = config.framing;
    setup->symbol_bytes = config.symbol_bytes;
    setup->latency_ms = (guint)(config.latency_ns / MCFEC_MS);
    setup->kmax = config.kmax;
    setup->payload_type = config.repair_payload_type;
    setup->mtu_bytes = config.mtu_bytes;
    return read_endpoint(&setup->repair, &repair->endpoint, error);
}

/* An SDP of repair alone says nothing of the media, so there the bearer's class does. A second flow
 * is then taken for RTCP. */
static gboolean read_routes(Setup *setup, const McfecSession *session, GError **error)
{
    guint voices = 0, others = 0;

    for (guint i = 0; i < session->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);
        Route route = { .id = (guint8)flow->id, .ingest = setup->bearer.ingest };

        if (!flow->repairs->len || (!flow->endpoint.port && !flow->fault))
            continue;
        if (!read_endpoint(&route.destination, &flow->endpoint, error))
            return FALSE;
        g_array_append_val(setup->routes, route);
        voices += flow->kind == MCFEC_MEDIA_AUDIO;
        others += flow->kind != MCFEC_MEDIA_AUDIO && !flow->is_only_rtcp && !flow->service;
    }
    if (!setup->routes->len)
        return malformed(error, "%s",
                         session->warnings->len ? (char *)session->warnings->pdata[0]
                                                : "its repair flow protects no other");
    setup->media_bitrate = mcfec_session_get_repair(session, 0)->media_bitrate;
    setup_choose_alignment(setup, voices ? voices == 1 && !others
                                         : setup->bearer.qci == QCI_MCPTT_VOICE && others <= 2);
    return TRUE;
}

gboolean fec_request_read(Setup *setup, const char *sdp, gsize size, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(McfecSession) session = mcfec_session_parse(sdp, size, MCFEC_PARSE_FOR_RELAY, &cause);

    setup_drop_fec(setup);
    if (!session)
        return malformed(error, "%s", cause->message);
    if (!read_code(setup, session, error) || !read_routes(setup, session, error))
        return FALSE;

    const mcfec_sender_config config = setup_sender_config(setup);
    const char *fault = mcfec_sender_config_check(&config);
    g_autofree char *text = text_decode(sdp, size, NULL);
    setup->sdp = mcfec_sdp_redact_keys(text);
    return !fault || unknown(error, "%s", fault);
}
