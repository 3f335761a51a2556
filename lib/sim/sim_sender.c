/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/sim_sender.h"

#include "frame/block_code.h"
#include "frame/defaults.h"
#include "frame/wire/adui.h"
#include "frame/wire/rlc_id.h"
#include "util/random.h"
#include "util/rtp.h"

enum {
    PAYLOAD_TYPE = 96
};

void sim_sender_open(sim_sender *a, const stream *s, const mcfec_sender_config *config,
                     int64_t count)
{
    *a = (sim_sender){
        .stream = s, .sender = mcfec_sender_new(config), .scheme = config->scheme, .count = count
    };
    for (size_t i = 0; i < sizeof(a->noise); i++)
        a->noise[i] = (uint8_t)random_bits(0, i);
}

void sim_sender_close(sim_sender *a)
{
    mcfec_sender_free(a->sender);
}

/* The timestamp is the whole number, and the payload is noise from an offset that depends on it. */
void sim_sender_write_header(uint8_t *to, int64_t number)
{
    write_be(to, 2, RTP_VERSION_BITS << 8 | PAYLOAD_TYPE);
    write_be(to + 2, 2, (uint32_t)number);
    write_be(to + 4, 4, (uint32_t)number);
    write_be(to + 8, 4, SIM_SENDER_SSRC);
}

int64_t sim_sender_identify(const sim_sender *a, const uint8_t *data, size_t bytes)
{
    const uint32_t number = bytes >= RTP_HEADER_BYTES ? read_be(data + 4, 4) : 0;
    uint8_t header[RTP_HEADER_BYTES];

    sim_sender_write_header(header, number);
    if (number >= a->next || bytes != stream_at(a->stream, number).bytes ||
        memcmp(data, header, sizeof(header)) != 0 ||
        memcmp(data + sizeof(header), a->noise + number % SIM_SENDER_OFFSETS,
               bytes - sizeof(header)) != 0)
        return -1;
    return number;
}

/* A payload ID begins with the ESI for RLC, and else with the block's number. */
static int64_t read_place(const sim_sender *a, const uint8_t *id)
{
    const unsigned bytes = scheme_is_sliding(a->scheme) ? 4 : scheme_is_raptor(a->scheme) ? 2 : 3;

    return unwrap(read_be(id, bytes), 8 * bytes, a->place);
}

static size_t symbol_bytes_of(const sim_sender *a)
{
    return mcfec_sender_get_stats(a->sender)->symbol_bytes;
}

static air_packet describe_repair(const sim_sender *a, const mcfec_packet *p)
{
    air_packet repair = { p->time_ns, p->data, (uint32_t)p->bytes, .symbols = 1, .number = -1 };

    if (scheme_is_sliding(a->scheme)) {
        const rlc_equation eq = rlc_read_header(p->data, a->place);

        repair.first = eq.first;
        repair.end = rlc_equation_end(&eq);
        repair.symbols = (uint32_t)((p->bytes - RLC_HEADER_BYTES) / symbol_bytes_of(a));
        return repair;
    }
    repair.first = read_place(a, p->data);
    repair.end = repair.first + 1;
    if (scheme_is_raptor(a->scheme))
        repair.symbols = (uint32_t)((p->bytes - BLOCK_HEADER_BYTES) / symbol_bytes_of(a));
    return repair;
}

static air_packet send_source(sim_sender *a, stream_packet p)
{
    const int64_t number = a->next++;

    sim_sender_write_header(a->wire, number);
    memcpy(a->wire + RTP_HEADER_BYTES, a->noise + number % SIM_SENDER_OFFSETS,
           p.bytes - RTP_HEADER_BYTES);

    const int trailer_bytes =
        mcfec_sender_push(a->sender, 0, a->wire, p.bytes, p.time_ns, a->wire + p.bytes);
    a->place = read_place(a, a->wire + p.bytes);
    a->media_bytes += (double)p.bytes + MCFEC_IP_UDP_BYTES;
    return (air_packet){ .time_ns = p.time_ns,
                         .data = a->wire,
                         .bytes = (uint32_t)(p.bytes + max64(trailer_bytes, 0)),
                         .symbols = (uint32_t)adui_symbols(p.bytes, symbol_bytes_of(a)),
                         .first = a->place,
                         .number = number };
}

bool sim_sender_next(sim_sender *a, air_packet *packet)
{
    const bool has_source = a->next < a->count;
    const stream_packet source = stream_at(a->stream, a->next);
    mcfec_packet repair;

    if (!a->sender)
        return false;
    if (mcfec_sender_pull(a->sender, has_source ? source.time_ns : MCFEC_NEVER, &repair))
        *packet = describe_repair(a, &repair);
    else if (has_source)
        *packet = send_source(a, source);
    else
        return false;
    return true;
}
