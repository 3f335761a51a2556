/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/sim_sender.h"

#include "frame/wire/adui.h"
#include "frame/wire/block_id.h"
#include "frame/wire/rlc_id.h"
#include "util/random.h"
#include "util/rtp.h"

enum {
    PAYLOAD_TYPE = 96
};

/* The timestamp is the whole number, and the payload is noise from an offset that depends on it. */
void sim_sender_write_header(uint8_t *to, int64_t number)
{
    write_be(to, 2, RTP_VERSION_BITS << 8 | PAYLOAD_TYPE);
    write_be(to + 2, 2, (uint32_t)number);
    write_be(to + 4, 4, (uint32_t)number);
    write_be(to + 8, 4, SIM_SENDER_SSRC);
}

static mcfec_packet get_noise(const void *data, int64_t number, uint8_t *to)
{
    const sim_sender *a = data;
    const stream_packet p = stream_at(a->stream, number);

    if (to) {
        sim_sender_write_header(to, number);
        memcpy(to + RTP_HEADER_BYTES, a->noise + number % SIM_SENDER_OFFSETS,
               p.bytes - RTP_HEADER_BYTES);
    }
    return (mcfec_packet){ .data = to, .bytes = p.bytes, .time_ns = p.time_ns };
}

static int64_t find_noise(const void *data, const mcfec_packet *packet, int64_t end)
{
    (void)data;
    return rtp_timestamp(packet->data) < end ? (int64_t)rtp_timestamp(packet->data) : -1;
}

static bool noise_begins_key_frame(const void *data, int64_t number)
{
    return stream_at(((const sim_sender *)data)->stream, number).begins_key_frame;
}

void sim_sender_open_source(sim_sender *a, sim_source source, const mcfec_sender_config *config,
                            int64_t count)
{
    *a = (sim_sender){ .source = source,
                       .sender = mcfec_sender_new(config),
                       .scheme = config->scheme,
                       .has_trailers = config->framing == MCFEC_FRAMING_TRAILER,
                       .count = count };
}

void sim_sender_open(sim_sender *a, const stream *s, const mcfec_sender_config *config,
                     int64_t count)
{
    sim_sender_open_source(a, (sim_source){ get_noise, find_noise, noise_begins_key_frame, a },
                           config, count);
    a->stream = s;
    for (size_t i = 0; i < sizeof(a->noise); i++)
        a->noise[i] = (uint8_t)random_bits(0, i);
}

void sim_sender_close(sim_sender *a)
{
    mcfec_sender_free(a->sender);
}

int64_t sim_sender_identify(const sim_sender *a, const mcfec_packet *packet)
{
    const int64_t number =
        packet->bytes >= RTP_HEADER_BYTES ? a->source.find(a->source.data, packet, a->next) : -1;
    uint8_t sent[MCFEC_MAX_PACKET_BYTES];

    return number >= 0 && a->source.get(a->source.data, number, sent).bytes == packet->bytes &&
                   !memcmp(sent, packet->data, packet->bytes)
               ? number
               : -1;
}

static size_t symbol_bytes_of(const sim_sender *a)
{
    return mcfec_sender_get_stats(a->sender)->symbol_bytes;
}

static void read_coverage(const sim_sender *a, air_packet *repair)
{
    if (scheme_is_sliding(a->scheme)) {
        const rlc_equation eq = rlc_read_header(repair->data, a->place);
        const size_t table_bytes = a->has_trailers ? 0 : repair->data[repair->bytes - 1] + 1U;

        repair->first = eq.first;
        repair->end = rlc_equation_end(&eq);
        repair->symbols =
            (uint32_t)((repair->bytes - RLC_HEADER_BYTES - table_bytes) / symbol_bytes_of(a));
        return;
    }
    repair->first = block_read_id(a->scheme, true, repair->data, a->place).number;
    repair->end = repair->first + 1;
    if (scheme_is_raptor(a->scheme))
        repair->symbols = (uint32_t)((repair->bytes - BLOCK_HEADER_BYTES) / symbol_bytes_of(a));
}

bool sim_sender_pull_repair(sim_sender *a, int64_t now_ns, air_packet *repair)
{
    mcfec_packet p;

    if (!mcfec_sender_pull(a->sender, now_ns, &p))
        return false;
    *repair = (air_packet){ p.time_ns, p.data, (uint32_t)p.bytes, .symbols = 1, .number = -1 };
    if (a->has_trailers || scheme_is_sliding(a->scheme))
        read_coverage(a, repair);
    return true;
}

air_packet sim_sender_send_source(sim_sender *a, int64_t number)
{
    const mcfec_packet p = a->source.get(a->source.data, number, a->wire);
    uint8_t *trailer = a->wire + p.bytes;

    if (a->source.begins_key_frame(a->source.data, number))
        mcfec_sender_note_key_frame(a->sender, p.time_ns);

    const int trailer_bytes =
        mcfec_sender_push(a->sender, p.flow, a->wire, p.bytes, p.time_ns, trailer);
    const uint32_t symbols = (uint32_t)adui_symbols(p.bytes, symbol_bytes_of(a));

    a->place = a->has_trailers ? a->place : a->next_esi;
    a->next_esi += symbols;
    if (trailer_bytes > 0)
        a->place = scheme_is_sliding(a->scheme)
                       ? rlc_read_trailer(trailer, a->place)
                       : block_read_id(a->scheme, false, trailer, a->place).number;
    a->next = number + 1;
    a->media_bytes += (double)p.bytes + MCFEC_IP_UDP_BYTES;
    return (air_packet){ .time_ns = p.time_ns,
                         .data = a->wire,
                         .bytes = (uint32_t)(p.bytes + max64(trailer_bytes, 0)),
                         .symbols = symbols,
                         .first = a->place,
                         .number = number,
                         .flow = p.flow };
}

bool sim_sender_next(sim_sender *a, air_packet *packet)
{
    const bool has_source = a->next < a->count;

    if (!a->sender)
        return false;
    if (sim_sender_pull_repair(
            a, has_source ? a->source.get(a->source.data, a->next, NULL).time_ns : MCFEC_NEVER,
            packet))
        return true;
    if (has_source)
        *packet = sim_sender_send_source(a, a->next);
    return has_source;
}
