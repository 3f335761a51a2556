/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/scheme.h"

#include "common/cli/cli.h"
#include "support/service.h"

static const Scheme schemes[] = {
    { "rlc", "RLC", MCFEC_RLC_GF256, "rlcfecenc", "rlcfecdec" },
    { "reed-solomon", "Reed-Solomon", MCFEC_REED_SOLOMON, "blockfecenc", "blockfecdec" },
    { "raptor", "Raptor", MCFEC_RAPTOR, "blockfecenc scheme=raptor", "blockfecdec scheme=raptor" },
    { "raptorq", "RaptorQ", MCFEC_RAPTORQ, "blockfecenc scheme=raptorq",
      "blockfecdec scheme=raptorq" },
};

const char *scheme_row_name(const char *name)
{
    return g_ascii_strcasecmp(name, "reed-solomon") ? name : "rs-during";
}

const Scheme *scheme_find(const char *name, GError **error)
{
    for (size_t i = 0; i < G_N_ELEMENTS(schemes); i++)
        if (!name || !g_ascii_strcasecmp(scheme_row_name(name), scheme_row_name(schemes[i].name)))
            return &schemes[i];
    cli_misuse(error, "there is no scheme \"%s\": use " SCHEME_NAMES, name);
    return NULL;
}

const Scheme *scheme_of_code(mcfec_scheme code)
{
    for (size_t i = 0; i < G_N_ELEMENTS(schemes); i++)
        if (schemes[i].code == code)
            return &schemes[i];
    return NULL;
}

McfecService cli_find_service(const char *name)
{
    if (name && !g_ascii_strcasecmp(name, "video"))
        return MCFEC_SERVICE_MCVIDEO;
    return name && !g_ascii_strcasecmp(name, "voice") ? MCFEC_SERVICE_MCPTT : service_of_name(name);
}

const char *framing_name(mcfec_framing framing)
{
    return framing == MCFEC_FRAMING_RTP ? "rtp" : "trailer";
}

gboolean framing_find(const char *name, const Scheme *scheme, mcfec_framing *framing,
                      GError **error)
{
    *framing = name && !g_ascii_strcasecmp(name, framing_name(MCFEC_FRAMING_RTP))
                   ? MCFEC_FRAMING_RTP
                   : MCFEC_FRAMING_TRAILER;
    if (name && g_ascii_strcasecmp(name, framing_name(*framing)) != 0)
        return cli_misuse(error, "there is no framing \"%s\": use trailer or rtp", name);
    return !scheme || scheme->code != MCFEC_REED_SOLOMON || *framing != MCFEC_FRAMING_RTP ||
           cli_misuse(
               error,
               "Reed-Solomon needs trailers: with the framing rtp, use rlc, raptor or raptorq");
}

guint framing_srtp_bytes(mcfec_framing framing)
{
    return framing == MCFEC_FRAMING_RTP ? 10 : 16 + 4;
}

guint scheme_symbol_bytes(McfecCode code, guint latency_ms, guint64 bitrate, guint packet_bytes)
{
    mcfec_sender_config config;

    mcfec_sender_config_init(&config, code.scheme);
    config.framing = code.framing;
    config.latency_ns = latency_ms * MCFEC_MS;
    /* Reed-Solomon's is only a bound, and need not be tight. */
    return code.scheme == MCFEC_REED_SOLOMON
               ? MAX(mcfec_symbol_bytes_for(&config, bitrate, packet_bytes), 1400)
               : mcfec_symbol_bytes_for(&config, bitrate, packet_bytes);
}

char *scheme_settings(const mcfec_sender_config *tx)
{
    GString *text = g_string_new("");
    mcfec_sender_config defaults;

    mcfec_sender_config_init(&defaults, tx->scheme);
    if (tx->max_bitrate)
        g_string_printf(text, "max-bitrate=%u", (guint)tx->max_bitrate);
    else if (tx->block_n)
        g_string_printf(text, "n=%u", tx->block_n);
    else
        g_string_printf(text, "code-rate=%.3f", tx->code_rate);
    if (tx->framing == MCFEC_FRAMING_RTP)
        g_string_append(text, " framing=rtp");

    const struct {
        const char *name;
        guint64 value, usual;
    } numbers[] = {
        { "repair-window", (guint64)tx->repair_window_ns / MCFEC_MS, 0 },
        { "k", tx->block_k, 0 },
        { "msp", (guint64)tx->msp_ns / MCFEC_MS, 0 },
        { "mtu", tx->mtu_bytes, defaults.mtu_bytes },
        { "bearer-bitrate", tx->bearer_bitrate, 0 },
        { "pdu-size", tx->pdu_bytes, 0 },
        { "symbol-size", tx->symbol_bytes, defaults.symbol_bytes },
    };
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++)
        if (numbers[i].value != numbers[i].usual)
            g_string_append_printf(text, " %s=%u", numbers[i].name, (guint)numbers[i].value);
    return g_string_free(text, FALSE);
}

char *scheme_encoder_line(const mcfec_sender_config *config)
{
    return g_strdup_printf(
        "rlcfecenc latency=%d symbol-size=%u window=%u max-bitrate=%u pdu-size=%u mtu=%u",
        (int)(config->latency_ns / MCFEC_MS), config->symbol_bytes, config->window_symbols,
        (guint)config->max_bitrate, config->pdu_bytes, config->mtu_bytes);
}

char *scheme_decoder_line(const mcfec_sender_config *config)
{
    return g_strdup_printf("rlcfecdec latency=%d symbol-size=%u",
                           (int)(config->latency_ns / MCFEC_MS), config->symbol_bytes);
}
