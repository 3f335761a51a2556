/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/fec_lines.h"

#include "session/sdp/repair_section.h"

#include <gio/gio.h>

gboolean repair_offer_check(const McfecRepairOffer *offer, GError **error)
{
    McfecCode declared = { 0 };

    code_of_encoding_id(code_encoding_id(offer->code), &declared);
    if (!code_is_same(declared, offer->code))
        return fail(error, "an SDP cannot declare that scheme with that framing");
    if (offer->long_window_ms &&
        (!code_is_rlc(offer->code) || offer->long_window_ms > MCFEC_MAX_LATENCY_NS / MCFEC_MS))
        return fail(error, "a long window is for RLC, and is at most 60000 ms");
    return (offer->symbol_bytes >= MCFEC_MIN_SYMBOL_BYTES && offer->symbol_bytes <= G_MAXUINT16 &&
            offer->window_ms && offer->window_ms <= MCFEC_MAX_LATENCY_NS / MCFEC_MS) ||
           fail(error, "repair needs a symbol size from 4 to 65535, and a window of 1 to 60000 ms");
}

void write_connection(GString *text, const gchar *address, guint ttl)
{
    g_autoptr(GInetAddress) parsed = g_inet_address_new_from_string(address);
    const gboolean is_ipv6 = strchr(address, ':') != NULL;

    g_string_append_printf(text, "c=IN IP%d %s", is_ipv6 ? 6 : 4, address);
    if (!is_ipv6 && parsed && g_inet_address_get_is_multicast(parsed))
        g_string_append_printf(text, "/%u", ttl);
    g_string_append(text, "\r\n");
}

void write_source_flow(GString *text, const McfecRepairOffer *offer, guint id)
{
    g_string_append_printf(text, "a=fec-source-flow: id=%u", id);
    if (code_trailer_bytes(offer->code))
        g_string_append_printf(text, "; tag-len=%u", code_trailer_bytes(offer->code));
    g_string_append(text, "\r\n");
}

void write_long_window(GString *text, const McfecRepairOffer *offer)
{
    if (offer->long_window_ms > offer->window_ms)
        g_string_append_printf(text, "a=" LONG_WINDOW_ATTRIBUTE ":%ums\r\n", offer->long_window_ms);
}

static void write_raptor_in_rtp(GString *text, const McfecRepairOffer *offer)
{
    const mcfec_scheme scheme = offer->code.scheme;

    g_string_append_printf(text, "a=rtpmap:%d raptorfec/%d\r\n", REPAIR_PAYLOAD_TYPE,
                           MCFEC_REPAIR_CLOCK_RATE);
    g_string_append_printf(
        text, "a=fmtp:%d raptor-scheme-id=%d; Kmax=%u; T=%u; P=%c; repair-window=%u\r\n",
        REPAIR_PAYLOAD_TYPE, code_encoding_id(offer->code), MCFEC_DEFAULT_KMAX(scheme),
        offer->symbol_bytes, scheme == MCFEC_RAPTORQ ? 'B' : 'A', offer->window_ms * 1000);
}

static void write_repair_flow(GString *text, const McfecRepairOffer *offer)
{
    const McfecCode code = offer->code;

    g_string_append_printf(text,
                           "a=fec-repair-flow: encoding-id=%d; fssi=", code_encoding_id(code));
    if (code_is_raptor(code))
        g_string_append_printf(text, "Kmax:%d,T:%u,P:A", REPAIR_TRAILER_KMAX, offer->symbol_bytes);
    else if (code.framing == MCFEC_FRAMING_RTP)
        g_string_append_printf(text, OWN_SCHEME ":1,E:%u", offer->symbol_bytes);
    else
        g_string_append_printf(text, "E:%u,%s", offer->symbol_bytes,
                               code.scheme == MCFEC_REED_SOLOMON ? "S:0,m:8" : "WSR:0");
    g_string_append_printf(text, "\r\na=repair-window:%ums\r\n", offer->window_ms);
    write_long_window(text, offer);
}

/* ffmpeg opens every "application" section, and spends seconds waiting to see what it holds. Where
 * no RFC asks for that type, it is spared that. */
void write_repair_section(GString *text, const McfecRepairOffer *offer, const McfecEndpoint *to)
{
    const gboolean is_in_rtp = code_is_sequenced(offer->code);

    if (is_in_rtp)
        g_string_append_printf(text, "m=application %u RTP/AVP %d\r\n", to->port,
                               REPAIR_PAYLOAD_TYPE);
    else
        g_string_append_printf(text, "m=%s %u UDP/FEC\r\n",
                               offer->code.framing == MCFEC_FRAMING_RTP ? "message" : "application",
                               to->port);
    if (to->address)
        write_connection(text, to->address, to->ttl);
    (is_in_rtp ? write_raptor_in_rtp : write_repair_flow)(text, offer);
}
