/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec protect: any UDP flow in, and the same with repair in band out. */
#include "commands.h"
#include "frame/wire/inband.h"
#include "relay/relay.h"

enum {
    /* What Ethernet holds under each IP */
    V4_MTU_BYTES = 1472,
    V6_MTU_BYTES = V4_MTU_BYTES - IP_V6_EXTRA_BYTES,
};

gboolean protect_command(int argc, char **argv, GError **error)
{
    g_auto(RelayOptions) o = { 0 };
    g_autofree char *bitrate_text = NULL;
    mcfec_sender_config usual;
    guint64 bitrate = 0;

    mcfec_sender_config_init_inband(&usual, 0);

    int latency_ms = (int)(usual.latency_ns / MCFEC_MS), mtu_bytes = 0;
    int payload_type = usual.repair_payload_type;
    double code_rate = usual.code_rate;
    const GOptionEntry entries[] = {
        { "from", 0, 0, G_OPTION_ARG_STRING, &o.from,
          "Where the flow comes in; with no HOST, on every address", "HOST:PORT" },
        { "to", 0, 0, G_OPTION_ARG_STRING, &o.to, "Where it goes, with its repair", "HOST:PORT" },
        { "pt", 0, 0, G_OPTION_ARG_INT, &payload_type, "The RTP payload type of repair (127)",
          "N" },
        { 0 },
    };
    OptionUse shared[OPTION_IDS] = {
        [OPTION_BITRATE] = { .value = &bitrate_text, .note = "none; it replaces --code-rate" },
        [OPTION_LATENCY] = { .value = &latency_ms, .note = "480" },
        [OPTION_CODE_RATE] = { .value = &code_rate, .note = "0.5" },
        [OPTION_MTU] = { .value = &mtu_bytes, .note = "for repair: 1472, or 1452 to IPv6" },
    };

    relay_options_init(&o, shared);
    if (!cli_parse(&argc, &argv, NULL,
                   "Adds FEC to a UDP flow, for mcfec repair or mcfecdec at the other end.",
                   entries, shared, 0, error))
        return FALSE;
    gst_init(NULL, NULL);
    if (!o.from || !o.to)
        return cli_misuse(error, "expected --from HOST:PORT --to HOST:PORT");
    if (!cli_check_range("pt", payload_type, RTP_FIRST_DYNAMIC_TYPE, RTP_MAX_PAYLOAD_TYPE, error) ||
        (bitrate_text &&
         !cli_read_bitrate("bitrate", bitrate_text, 8e3, G_MAXUINT32, &bitrate, error)) ||
        !relay_options_check(&o, error))
        return FALSE;

    g_autoptr(Setup) setup = relay_setup_new(&o);
    g_array_append_vals(setup->routes, &(Route){ .destination = o.to_address }, 1);
    setup->scheme = scheme_find(NULL, NULL);
    setup->framing = MCFEC_FRAMING_INBAND;
    setup->repair = o.to_address;
    setup->repair_ssrc = g_random_int();
    setup->payload_type = (guint)payload_type;
    setup->latency_ms = (guint)latency_ms;
    setup->mtu_bytes = mtu_bytes                      ? mtu_bytes
                       : address_is_v6(&o.to_address) ? V6_MTU_BYTES
                                                      : V4_MTU_BYTES;
    setup->rate = (Rate){ (guint)bitrate, .code_rate = code_rate, .enabled = TRUE };

    const mcfec_sender_config config = setup_sender_config(setup);
    const char *fault = mcfec_sender_config_check(&config);
    if (fault)
        return cli_misuse(error, "%s", fault);

    g_autoptr(Instance) instance = relay_open(g_steal_pointer(&setup), &o, error);
    return instance && relay_run(instance, &o, error);
}
