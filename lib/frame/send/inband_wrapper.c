/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/inband_wrapper.h"

#include "frame/wire/inband.h"

enum {
    WARY_PACKETS = 256,
    /* The longest step in sequence numbers that proves a stream, which may have had losses */
    MAX_STEP = 64,
};

void inband_wrapper_release(inband_wrapper *w)
{
    buffer_release(&w->wrapped);
}

/* Returns how far its SSRC's numbers have moved, or INT32_MAX if the SSRC is new. */
static int32_t note_number(inband_wrapper *w, const uint8_t *rtp)
{
    unsigned i = 0;

    while (i < w->known_count && w->known[i].ssrc != rtp_ssrc(rtp))
        i++;

    const bool is_new = i == w->known_count;
    if (i == INBAND_KNOWN_SSRCS)
        i = w->oldest++ % INBAND_KNOWN_SSRCS;
    else
        w->known_count += is_new;

    const int16_t step = (int16_t)(rtp_sequence(rtp) - w->known[i].sequence);
    w->known[i].ssrc = rtp_ssrc(rtp);
    w->known[i].sequence = rtp_sequence(rtp);
    return is_new ? INT32_MAX : step;
}

bool inband_wrapper_is_needed(inband_wrapper *w, const mcfec_packet *packet)
{
    mcfec_packet body;

    if (!rtp_has_header(packet->data, packet->bytes)) {
        w->wary_packets = WARY_PACKETS;
        return true;
    }
    /* The second is from another in-band sender, whose receiver comes after ours. */
    if (is_rtcp_type(packet->data[1]) || inband_open(packet, &body))
        return true;

    /* A receiver would drop one with the same number as a duplicate. */
    const int32_t step = note_number(w, packet->data);
    const bool is_in_sequence = step && step >= -MAX_STEP && step <= MAX_STEP;
    if (is_in_sequence && w->wary_packets)
        w->wary_packets--;
    return !step || (w->wary_packets && !is_in_sequence);
}

bool inband_wrapper_wrap(inband_wrapper *w, const mcfec_sender_config *config, mcfec_packet *packet)
{
    if (!buffer_reserve(&w->wrapped, MCFEC_INBAND_HEADER_BYTES + packet->bytes))
        return false;
    inband_write_header(w->wrapped.data, INBAND_WRAPPED,
                        (inband_rtp){ config->repair_ssrc + 1, w->sequence++,
                                      config->repair_payload_type, packet->time_ns });
    if (packet->bytes)
        memcpy(w->wrapped.data + MCFEC_INBAND_HEADER_BYTES, packet->data, packet->bytes);
    packet->data = w->wrapped.data;
    packet->bytes += MCFEC_INBAND_HEADER_BYTES;
    return true;
}
