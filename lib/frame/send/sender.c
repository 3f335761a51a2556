/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of a sender that is the same for every scheme: its settings and its clock. */
#include "frame/defaults.h"
#include "frame/send/block_sender.h"
#include "frame/send/rlc_sender.h"
#include "frame/send/sequenced_sender.h"
#include "frame/wire/adui.h"
#include "frame/wire/inband.h"

#include <stdlib.h>

enum {
    MAX_UDP_BYTES = 65507,
    DEFAULT_REPAIR_PAYLOAD_TYPE = 97,
};

static const sender_ops *ops_of(const mcfec_sender_config *config)
{
    if (scheme_is_sliding(config->scheme))
        return &rlc_sender_ops;
    return config->framing == MCFEC_FRAMING_RTP ? &sequenced_sender_ops : &block_sender_ops;
}

/* In GF(2) full density is a plain XOR, the same every time, so half is the default there. */
void mcfec_sender_config_init(mcfec_sender_config *config, mcfec_scheme scheme)
{
    *config = (mcfec_sender_config){ .scheme = scheme,
                                     .symbol_bytes = default_symbol_bytes(scheme),
                                     .latency_ns = DEFAULT_LATENCY_NS,
                                     .code_rate = 0.5,
                                     .mtu_bytes = ETHERNET_UDP_BYTES,
                                     .enabled = true,
                                     .repair_payload_type = DEFAULT_REPAIR_PAYLOAD_TYPE,
                                     .block_mode = MCFEC_BLOCK_DURING,
                                     .density = scheme == MCFEC_RLC_GF2 ? 7 : 15 };
}

void mcfec_sender_config_init_inband(mcfec_sender_config *config, uint32_t ssrc)
{
    mcfec_sender_config_init(config, MCFEC_RLC_GF256);
    config->framing = MCFEC_FRAMING_INBAND;
    config->auto_symbol_size = config->auto_density = true;
    config->mtu_bytes = INBAND_MTU_BYTES;
    config->repair_payload_type = INBAND_PAYLOAD_TYPE;
    config->repair_ssrc = ssrc;
}

const char *mcfec_sender_config_check(const mcfec_sender_config *config)
{
    const char *fault = check_shared(config->scheme, config->framing, sizing_first_bytes(config),
                                     config->latency_ns, config->repair_window_ns);

    if (fault)
        return fault;
    if (!IS_ALL_ZERO(config->reserved_flags) || !IS_ALL_ZERO(config->reserved))
        return RESERVED_FAULT;
    if (config->repair_delay_ns < 0 || config->repair_delay_ns >= config->latency_ns)
        return "repair-delay must be less than latency, which includes it";
    if (!(config->code_rate >= MCFEC_MIN_CODE_RATE && config->code_rate <= 1))
        return "code-rate must be from 0.01 to 1";
    if (config->max_bitrate > MCFEC_MAX_BITRATE || config->bearer_bitrate > MCFEC_MAX_BITRATE)
        return "max-bitrate and bearer-bitrate must be at most 10 Gbit/s";
    if (config->mtu_bytes > MAX_UDP_BYTES)
        return "mtu must be at most 65507 bytes";
    return ops_of(config)->check(config);
}

unsigned mcfec_symbol_bytes_for(const mcfec_sender_config *config, uint64_t bitrate,
                                size_t packet_bytes)
{
    const size_t known_bytes = packet_bytes ? packet_bytes : ETHERNET_UDP_BYTES;
    const unsigned adui_bytes =
        ADUI_HEADER_BYTES +
        (known_bytes < MCFEC_MAX_PACKET_BYTES ? known_bytes : MCFEC_MAX_PACKET_BYTES);
    mcfec_sender_config plain = *config;

    if (config->scheme == MCFEC_REED_SOLOMON)
        return adui_bytes;
    plain.symbol_bytes = default_symbol_bytes(config->scheme);
    if (mcfec_sender_config_check(&plain))
        return plain.symbol_bytes;
    return sizing_for_stream(&plain, bitrate, packet_bytes ? adui_bytes : 0);
}

size_t mcfec_sender_max_protected_bytes(const mcfec_sender *sender)
{
    return sender->ops->max_protected_bytes(sender);
}

mcfec_sender *mcfec_sender_new(const mcfec_sender_config *config)
{
    if (mcfec_sender_config_check(config))
        return NULL;

    const sender_ops *ops = ops_of(config);
    mcfec_sender *sender = calloc(1, ops->instance_bytes);
    if (!sender || !buffer_reserve(&sender->repair, config->mtu_bytes)) {
        free(sender);
        return NULL;
    }
    sender->ops = ops;
    sender->config = *config;
    sizing_init(&sender->sizing, &sender->config);
    sender->stats.symbol_bytes = sender->sizing.symbol_bytes;
    ops->init(sender);
    sender->next_ns = MCFEC_NEVER;
    return sender;
}

void mcfec_sender_free(mcfec_sender *sender)
{
    if (!sender)
        return;
    sender->ops->release(sender);
    buffer_release(&sender->repair);
    inband_wrapper_release(&sender->wrapper);
    free(sender);
}

mcfec_status mcfec_sender_configure(mcfec_sender *sender, const mcfec_sender_config *config)
{
    if (mcfec_sender_config_check(config) || config->scheme != sender->config.scheme ||
        config->symbol_bytes != sender->config.symbol_bytes ||
        config->framing != sender->config.framing || config->kmax != sender->config.kmax ||
        config->repair_ssrc != sender->config.repair_ssrc ||
        config->auto_symbol_size != sender->config.auto_symbol_size)
        return MCFEC_INVALID;
    if (!buffer_reserve(&sender->repair, config->mtu_bytes))
        return MCFEC_NO_MEMORY;
    if (config->max_bitrate != sender->config.max_bitrate ||
        config->bearer_bitrate != sender->config.bearer_bitrate)
        sender->limit.next_byte = 0;
    sender->config = *config;
    sender->ops->configured(sender);
    sender->next_ns = sender->ops->next_ns(sender);
    return MCFEC_OK;
}

static int protect(mcfec_sender *sender, const mcfec_packet *packet, uint8_t *trailer)
{
    if (sender->config.framing != MCFEC_FRAMING_TRAILER &&
        !rtp_is_packet(packet->data, packet->bytes)) {
        sender->stats.unprotected++;
        return 0;
    }
    if (sizing_add_packet(&sender->sizing, packet->bytes, packet->time_ns) !=
        sender->stats.symbol_bytes) {
        sender->stats.symbol_bytes = sender->sizing.symbol_bytes;
        sender->stats.resizes++;
        sender->ops->resized(sender);
    }
    return sender->ops->push(sender, packet, trailer);
}

int mcfec_sender_push(mcfec_sender *sender, uint8_t flow, const uint8_t *data, size_t bytes,
                      int64_t now_ns, uint8_t trailer[MCFEC_MAX_TRAILER_BYTES])
{
    if (bytes > MCFEC_MAX_PACKET_BYTES)
        return MCFEC_INVALID;

    const mcfec_packet packet = { .data = data,
                                  .bytes = bytes,
                                  .time_ns = advance_clock(&sender->now_ns, now_ns),
                                  .flow = flow };
    const int trailer_bytes = protect(sender, &packet, trailer);
    if (trailer_bytes >= 0)
        rate_limit_add_source(&sender->limit, &sender->config, bytes + (size_t)trailer_bytes,
                              sender->now_ns);
    sender->next_ns = sender->ops->next_ns(sender);
    return trailer_bytes;
}

int mcfec_sender_push_inband(mcfec_sender *sender, const uint8_t *data, size_t bytes,
                             int64_t now_ns, uint8_t header[MCFEC_INBAND_HEADER_BYTES])
{
    mcfec_packet packet = { .data = data,
                            .bytes = bytes,
                            .time_ns = clamp64(now_ns, sender->now_ns, MCFEC_MAX_TIME_NS) };
    uint8_t no_trailer[MCFEC_MAX_TRAILER_BYTES];

    if (sender->config.framing != MCFEC_FRAMING_INBAND)
        return MCFEC_INVALID;
    if (inband_wrapper_is_needed(&sender->wrapper, &packet)) {
        if (bytes > MCFEC_MAX_PACKET_BYTES - MCFEC_INBAND_HEADER_BYTES)
            return MCFEC_INVALID;
        if (!inband_wrapper_wrap(&sender->wrapper, &sender->config, &packet))
            return MCFEC_NO_MEMORY;
        memcpy(header, packet.data, MCFEC_INBAND_HEADER_BYTES);
    }

    const int status = mcfec_sender_push(sender, 0, packet.data, packet.bytes, now_ns, no_trailer);
    return status < 0 ? status : (int)(packet.bytes - bytes);
}

void mcfec_sender_note_key_frame(mcfec_sender *sender, int64_t time_ns)
{
    if (!sender->ops->key_frame)
        return;
    sender->ops->key_frame(sender, clamp64(time_ns, 0, MCFEC_MAX_TIME_NS));
    sender->next_ns = sender->ops->next_ns(sender);
}

int64_t mcfec_sender_next_ns(const mcfec_sender *sender)
{
    return max64(sender->next_ns, sender->now_ns);
}

bool mcfec_sender_pull(mcfec_sender *sender, int64_t now_ns, mcfec_packet *repair)
{
    const int64_t until_ns = clamp64(now_ns, sender->now_ns, MCFEC_NEVER - 1);

    for (int64_t due_ns; (due_ns = mcfec_sender_next_ns(sender)) <= until_ns;) {
        sender->now_ns = due_ns;

        const size_t bytes = sender->ops->step(sender);
        if (bytes)
            rate_limit_add_repair(&sender->limit, &sender->config, bytes, due_ns);
        sender->next_ns = sender->ops->next_ns(sender);
        if (bytes) {
            *repair =
                (mcfec_packet){ .data = sender->repair.data, .bytes = bytes, .time_ns = due_ns };
            return true;
        }
    }
    if (now_ns != MCFEC_NEVER)
        advance_clock(&sender->now_ns, now_ns);
    return false;
}

void mcfec_sender_flush(mcfec_sender *sender)
{
    sender->now_ns = 0;
    sender->limit = (rate_limit){ .saving_ns = sender->limit.saving_ns };
    sizing_flush(&sender->sizing);
    sender->ops->flush(sender);
    sender->next_ns = MCFEC_NEVER;
}

const mcfec_sender_stats *mcfec_sender_get_stats(const mcfec_sender *sender)
{
    return &sender->stats;
}
