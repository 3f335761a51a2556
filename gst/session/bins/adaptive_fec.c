/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/adaptive_fec.h"

#include "session/bins/stats_sum.h"
#include "session/rtcp/rtcp.h"
#include "util/rtcp.h"

#include <gio/gio.h>
#include <gst/net/gstnetaddressmeta.h>

#define STEER_INTERVAL_NS (250 * MCFEC_MS)

enum {
    PROP_ADAPTIVE,
    PROP_QUORUM,
    PROP_TARGET_LOSS,
    PROP_COVERAGE,
    PROP_MIN_CODE_RATE,
    PROP_MAX_CODE_RATE,
    PROP_COUNT,
};

enum {
    RTP_BYTES = 12
};

typedef struct Steered {
    GstElement *encoder;
    const McfecRepairFlow *repair;
} Steered;

struct Steering {
    GstMcfecBin *bin;

    GMutex lock;
    mcfec_controller *controller;
    GArray *encoders; /* of Steered */
    gint64 steered_ns;
    gdouble code_rate;
    gboolean has_warned; /* of the quorum */
};

void steering_settings_init(SteeringSettings *s)
{
    mcfec_controller_config_init(&s->config);
    s->config.quorum = 0;
}

void steering_settings_install(GObjectClass *klass, guint first)
{
    const GParamFlags flags = G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS;
    mcfec_controller_config usual;

    mcfec_controller_config_init(&usual);

    GParamSpec *specs[PROP_COUNT] = {
        [PROP_ADAPTIVE] = g_param_spec_boolean("adaptive", "Adaptive",
                                               "Let repair follow the losses that receivers report",
                                               FALSE, flags),
        [PROP_QUORUM] = g_param_spec_uint("quorum", "Quorum",
                                          "Hosts that must report before repair falls below "
                                          "code-rate (0 = 2 for multicast, else 1)",
                                          0, 1024, 0, flags),
        [PROP_TARGET_LOSS] = g_param_spec_double(
            "target-loss", "Target loss", "With adaptive: the share of packets that may stay lost",
            1e-6, 0.5, usual.target_loss, flags),
        [PROP_COVERAGE] = g_param_spec_double(
            "coverage", "Coverage", "With adaptive: the share of the receivers to size repair for",
            0.5, 1, usual.coverage, flags),
        [PROP_MIN_CODE_RATE] = g_param_spec_double(
            "min-code-rate", "Lowest code rate", "With adaptive: the ceiling of repair",
            MCFEC_MIN_CODE_RATE, 1, usual.min_code_rate, flags),
        [PROP_MAX_CODE_RATE] = g_param_spec_double(
            "max-code-rate", "Highest code rate", "With adaptive: the floor of repair",
            MCFEC_MIN_CODE_RATE, 1, usual.max_code_rate, flags),
    };
    for (guint index = 0; index < PROP_COUNT; index++)
        g_object_class_install_property(klass, first + index, specs[index]);
}

static gdouble *share_at(mcfec_controller_config *c, guint index)
{
    gdouble *const shares[] = { &c->target_loss, &c->coverage, &c->min_code_rate,
                                &c->max_code_rate };

    return shares[index - PROP_TARGET_LOSS];
}

void steering_settings_set(SteeringSettings *s, guint index, const GValue *value)
{
    if (index == PROP_ADAPTIVE)
        s->is_on = g_value_get_boolean(value);
    else if (index == PROP_QUORUM)
        s->config.quorum = g_value_get_uint(value);
    else
        *share_at(&s->config, index) = g_value_get_double(value);
}

void steering_settings_get(SteeringSettings *s, guint index, GValue *value)
{
    if (index == PROP_ADAPTIVE)
        g_value_set_boolean(value, s->is_on);
    else if (index == PROP_QUORUM)
        g_value_set_uint(value, s->config.quorum);
    else
        g_value_set_double(value, *share_at(&s->config, index));
}

static void steering_free(gpointer data)
{
    Steering *s = data;

    mcfec_controller_free(s->controller);
    g_array_unref(s->encoders);
    g_mutex_clear(&s->lock);
    g_free(s);
}

static const McfecSourceFlow *find_reported_flow(const McfecSession *session)
{
    for (guint i = 0; i < session->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);

        if (flow->repairs->len && flow->rtcp.asks_receivers && flow->rtcp.xr_block_bytes)
            return flow;
    }
    return NULL;
}

/* A name might stand for a group. */
static gboolean is_unicast(const McfecEndpoint *e)
{
    g_autoptr(GInetAddress) address =
        e->address ? g_inet_address_new_from_string(e->address) : NULL;

    return address && !g_inet_address_get_is_multicast(address);
}

Steering *steering_new(GstMcfecBin *bin, SteeringSettings settings)
{
    const McfecSourceFlow *flow = find_reported_flow(bin->session);
    mcfec_controller_config *config = &settings.config;

    if (settings.is_on && !flow)
        session_bin_warn(bin, "repair cannot adapt, since no flow under FEC asks for reports: add "
                              "b=RR:32000 and a=rtcp-xr:" XR_LOSS_NAME " " XR_RESIDUE_NAME);
    if (!settings.is_on || !flow)
        return NULL;
    if (!config->quorum)
        config->quorum = is_unicast(&flow->endpoint) ? 1 : 2;
    if (flow->rtcp.receivers_bitrate)
        config->report_bitrate = flow->rtcp.receivers_bitrate;

    mcfec_controller *controller = mcfec_controller_new(config);
    if (!controller) {
        const gchar *fault = mcfec_controller_config_check(config);

        g_set_error_literal(&bin->build_error, MCFEC_SESSION_ERROR, 0,
                            fault ? fault : "out of memory");
        return NULL;
    }

    Steering *s = g_new(Steering, 1);
    *s = (Steering){ bin, .controller = controller,
                     .encoders = g_array_new(FALSE, FALSE, sizeof(Steered)) };
    g_mutex_init(&s->lock);
    g_object_get(bin, "code-rate", &s->code_rate, NULL);
    session_bin_keep(bin, s, steering_free);
    return s;
}

void steering_add_encoder(Steering *s, GstElement *encoder, const McfecRepairFlow *repair)
{
    g_mutex_lock(&s->lock);
    g_array_append_vals(s->encoders, &(Steered){ encoder, repair }, 1);
    g_mutex_unlock(&s->lock);
}

static gint64 now_ns(void)
{
    return g_get_monotonic_time() * 1000;
}

/* Returns FALSE if there is no such encoder. A property is never set under the lock. */
static gboolean steer(Steering *s, guint index)
{
    mcfec_sender_config config;
    guint max_bitrate;
    Steered one = { 0 };

    mcfec_sender_config_init(&config, MCFEC_RLC_GF256);
    g_object_get(s->bin, "code-rate", &config.code_rate, "max-bitrate", &max_bitrate, NULL);
    config.max_bitrate = max_bitrate;
    g_mutex_lock(&s->lock);
    if (index < s->encoders->len) {
        one = g_array_index(s->encoders, Steered, index);
        config.latency_ns = one.repair->window_ms * MCFEC_MS;
        config.repair_bitrate = one.repair->bitrate;
        mcfec_controller_steer(s->controller, now_ns(), &config);
        s->code_rate = config.code_rate;
    }
    g_mutex_unlock(&s->lock);
    if (one.encoder)
        g_object_set(one.encoder, "code-rate", config.code_rate, "repair-bitrate",
                     (guint)MIN(config.repair_bitrate, G_MAXUINT), NULL);
    return one.encoder != NULL;
}

static void warn_of_quorum(Steering *s)
{
    g_mutex_lock(&s->lock);
    const mcfec_controller_stats counts = *mcfec_controller_get_stats(s->controller);
    const gboolean is_news = counts.missing_hosts && !s->has_warned;
    s->has_warned |= is_news;
    g_mutex_unlock(&s->lock);
    if (is_news)
        session_bin_warn(
            s->bin, "repair cannot fall, since the quorum is %u hosts and reports come from %u",
            (guint)(counts.hosts + counts.missing_hosts), (guint)counts.hosts);
}

static gboolean note_sent(GstBuffer **packet, G_GNUC_UNUSED guint index, gpointer controller)
{
    guint8 header[RTP_BYTES] = { 0 };

    gst_buffer_extract(*packet, 0, header, sizeof(header));
    mcfec_controller_note_sent(controller, header, gst_buffer_get_size(*packet), now_ns());
    return TRUE;
}

static GstPadProbeReturn on_media(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Steering *s = data;

    g_mutex_lock(&s->lock);
    if (info->type & GST_PAD_PROBE_TYPE_BUFFER_LIST)
        gst_buffer_list_foreach(info->data, note_sent, s->controller);
    else
        note_sent(&(GstBuffer *){ info->data }, 0, s->controller);

    const gint64 time_ns = now_ns();
    const gboolean is_due = time_ns - s->steered_ns >= STEER_INTERVAL_NS;
    if (is_due)
        s->steered_ns = time_ns;
    g_mutex_unlock(&s->lock);
    if (!is_due)
        return GST_PAD_PROBE_OK;
    for (guint index = 0; steer(s, index); index++)
        ;
    warn_of_quorum(s);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_own_report(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                       gpointer data)
{
    Steering *s = data;
    guint8 head[16] = { 0 }, summary[MCFEC_SUMMARY_BYTES];

    gst_buffer_extract(info->data, 0, head, sizeof(head));
    if (head[1] != RTCP_SENDER_REPORT || rtcp_has_bye(info->data))
        return GST_PAD_PROBE_OK;
    g_mutex_lock(&s->lock);
    mcfec_controller_summarize(s->controller, GST_READ_UINT32_BE(head + 4),
                               GST_READ_UINT32_BE(head + 4), GST_READ_UINT64_BE(head + 8), summary);
    g_mutex_unlock(&s->lock);
    rtcp_append(info, summary, sizeof(summary));
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_answer(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Steering *s = data;
    const GstNetAddressMeta *from = gst_buffer_get_net_address_meta(info->data);
    GstMapInfo map;

    if (!from || !gst_buffer_map(info->data, &map, GST_MAP_READ))
        return GST_PAD_PROBE_OK;

    GInetAddress *host = g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(from->addr));
    g_mutex_lock(&s->lock);
    mcfec_controller_push_rtcp(s->controller, g_inet_address_to_bytes(host),
                               g_inet_address_get_native_size(host), map.data, map.size, now_ns());
    g_mutex_unlock(&s->lock);
    gst_buffer_unmap(info->data, &map);
    return GST_PAD_PROBE_OK;
}

void steering_watch_media(Steering *s, const Tail *tail)
{
    tail_probe(tail, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, on_media, s);
}

void steering_watch_own_reports(Steering *s, const Tail *tail)
{
    tail_probe(tail, GST_PAD_PROBE_TYPE_BUFFER, on_own_report, s);
}

void steering_watch_answers(Steering *s, const Tail *tail)
{
    tail_probe(tail, GST_PAD_PROBE_TYPE_BUFFER, on_answer, s);
}

void steering_add_stats(Steering *s, GstStructure *sum)
{
    g_mutex_lock(&s->lock);
    const mcfec_controller_stats counts = *mcfec_controller_get_stats(s->controller);
    stats_sum_add(sum, "adaptive-code-rate", (guint64)(1e6 * s->code_rate + 0.5));
    g_mutex_unlock(&s->lock);
    stats_sum_add(sum, "adaptive-reports", counts.reports);
    stats_sum_add(sum, "adaptive-invalid", counts.invalid);
    stats_sum_add(sum, "adaptive-excess", counts.excess);
    stats_sum_add(sum, "adaptive-hosts", counts.hosts);
    stats_sum_add(sum, "adaptive-group-size", counts.group_size);
}
