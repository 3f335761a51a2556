/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/adaptive_fec.h"

#include "support/sender_advice.h"
#include "util/rtp.h"

enum {
    PROP_ADAPTIVE,
    PROP_QUORUM,
    PROP_TARGET_LOSS,
    PROP_COVERAGE,
    PROP_MIN_CODE_RATE,
    PROP_MAX_CODE_RATE,
    PROP_COUNT,
};

typedef struct Encoder {
    GstElement *element;
    mcfec_sender_config planned; /* as its repair flow has it */
} Encoder;

struct AdaptiveFec {
    GstElement *bin, *model;

    GMutex lock;
    mcfec_controller *controller;
    GArray *encoders;
    gint64 steered_ns;
    gdouble code_rate;
    gboolean has_warned; /* of the quorum */
};

void adaptive_fec_settings_init(AdaptiveFecSettings *s)
{
    mcfec_controller_config_init(&s->config);
    s->config.quorum = 0;
}

void adaptive_fec_settings_install(GObjectClass *klass, guint first_id)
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
        g_object_class_install_property(klass, first_id + index, specs[index]);
}

static gdouble *share_at(mcfec_controller_config *c, guint index)
{
    gdouble *const shares[] = { &c->target_loss, &c->coverage, &c->min_code_rate,
                                &c->max_code_rate };

    return shares[index - PROP_TARGET_LOSS];
}

void adaptive_fec_settings_set(AdaptiveFecSettings *s, guint index, const GValue *value)
{
    if (index == PROP_ADAPTIVE)
        s->is_on = g_value_get_boolean(value);
    else if (index == PROP_QUORUM)
        s->config.quorum = g_value_get_uint(value);
    else
        *share_at(&s->config, index) = g_value_get_double(value);
}

void adaptive_fec_settings_get(AdaptiveFecSettings *s, guint index, GValue *value)
{
    if (index == PROP_ADAPTIVE)
        g_value_set_boolean(value, s->is_on);
    else if (index == PROP_QUORUM)
        g_value_set_uint(value, s->config.quorum);
    else
        g_value_set_double(value, *share_at(&s->config, index));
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

AdaptiveFec *adaptive_fec_new(GstElement *bin, GstElement *model, const McfecSession *session,
                              AdaptiveFecSettings settings, GError **error)
{
    const McfecSourceFlow *flow = find_reported_flow(session);
    mcfec_controller_config *config = &settings.config;

    if (!flow) {
        GST_ELEMENT_WARNING(
            bin, RESOURCE, SETTINGS,
            ("In the session, repair cannot adapt, since no flow under FEC asks for "
             "reports: add b=RR:32000 and a=rtcp-xr:pkt-loss-rle post-repair-loss-rle."),
            (NULL));
        return NULL;
    }
    if (!config->quorum)
        config->quorum = is_unicast(&flow->endpoint) ? 1 : 2;
    if (flow->rtcp.receivers_bitrate)
        config->report_bitrate = flow->rtcp.receivers_bitrate;

    mcfec_controller *controller = mcfec_controller_new(config);
    if (!controller) {
        const gchar *fault = mcfec_controller_config_check(config);

        g_set_error_literal(error, MCFEC_SESSION_ERROR, 0, fault ? fault : "out of memory");
        return NULL;
    }

    AdaptiveFec *a = g_atomic_rc_box_new(AdaptiveFec);
    *a = (AdaptiveFec){ bin, model, .controller = controller,
                        .encoders = g_array_new(FALSE, FALSE, sizeof(Encoder)),
                        .steered_ns = LONG_AGO_NS };
    g_mutex_init(&a->lock);
    g_object_get(model, "code-rate", &a->code_rate, NULL);
    return a;
}

AdaptiveFec *adaptive_fec_ref(AdaptiveFec *a)
{
    return g_atomic_rc_box_acquire(a);
}

static void clear(gpointer data)
{
    AdaptiveFec *a = data;

    mcfec_controller_free(a->controller);
    g_array_unref(a->encoders);
    g_mutex_clear(&a->lock);
}

void adaptive_fec_unref(AdaptiveFec *a)
{
    g_atomic_rc_box_release_full(a, clear);
}

void adaptive_fec_add_encoder(AdaptiveFec *a, GstElement *encoder, const McfecRepairFlow *repair)
{
    Encoder added = { .element = encoder };

    mcfec_repair_flow_get_sender_config(repair, &added.planned);
    g_mutex_lock(&a->lock);
    g_array_append_val(a->encoders, added);
    g_mutex_unlock(&a->lock);
}

void adaptive_fec_remove_encoder(AdaptiveFec *a, GstElement *encoder)
{
    g_mutex_lock(&a->lock);
    for (guint i = a->encoders->len; i-- > 0;)
        if (g_array_index(a->encoders, Encoder, i).element == encoder)
            g_array_remove_index(a->encoders, i);
    g_mutex_unlock(&a->lock);
}

/* Returns FALSE if there is no such encoder. A property is never set under the lock. */
static gboolean steer(AdaptiveFec *a, guint index, gint64 now_ns)
{
    g_autoptr(GstElement) encoder = NULL;
    mcfec_sender_config config;
    gdouble code_rate;
    guint max_bitrate;

    g_object_get(a->model, "code-rate", &code_rate, "max-bitrate", &max_bitrate, NULL);
    g_mutex_lock(&a->lock);
    if (index < a->encoders->len) {
        encoder = gst_object_ref(g_array_index(a->encoders, Encoder, index).element);
        config = g_array_index(a->encoders, Encoder, index).planned;
        config.code_rate = code_rate;
        config.max_bitrate = max_bitrate;
        mcfec_controller_steer(a->controller, now_ns, &config);
        a->code_rate = config.code_rate;
    }
    g_mutex_unlock(&a->lock);
    if (encoder)
        g_object_set(encoder, "code-rate", config.code_rate, "repair-bitrate",
                     (guint)MIN(config.repair_bitrate, G_MAXUINT), NULL);
    return encoder != NULL;
}

static void warn_of_quorum(AdaptiveFec *a)
{
    g_mutex_lock(&a->lock);
    g_autofree gchar *advice = a->has_warned ? NULL : advice_on_quorum(a->controller);
    a->has_warned |= advice != NULL;
    g_mutex_unlock(&a->lock);
    if (advice)
        GST_ELEMENT_WARNING(a->bin, RESOURCE, SETTINGS, ("%s", advice), (NULL));
}

/* Not running time, which starts over at a seek. */
static gint64 clock_time_ns(const AdaptiveFec *a)
{
    const GstClockTime now = gst_element_get_current_clock_time(a->bin);

    return GST_CLOCK_TIME_IS_VALID(now) ? (gint64)now : 0;
}

void adaptive_fec_note_sent(AdaptiveFec *a, GstBuffer *rtp)
{
    const gint64 now_ns = clock_time_ns(a);
    guint8 header[RTP_HEADER_BYTES] = { 0 };

    gst_buffer_extract(rtp, 0, header, sizeof(header));
    g_mutex_lock(&a->lock);
    mcfec_controller_note_sent(a->controller, header, gst_buffer_get_size(rtp), now_ns);
    const gboolean is_due = steering_is_due(&a->steered_ns, now_ns);
    g_mutex_unlock(&a->lock);
    if (!is_due)
        return;
    for (guint index = 0; steer(a, index, now_ns); index++)
        ;
    warn_of_quorum(a);
}

void adaptive_fec_take_report(AdaptiveFec *a, GstBuffer *rtcp, GSocketAddress *from)
{
    const gint64 now_ns = clock_time_ns(a);
    g_autoptr(GInetAddress) host =
        G_IS_INET_SOCKET_ADDRESS(from)
            ? g_object_ref(g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(from)))
            : g_inet_address_new_any(G_SOCKET_FAMILY_IPV4);
    GstMapInfo map;

    if (!gst_buffer_map(rtcp, &map, GST_MAP_READ))
        return;
    g_mutex_lock(&a->lock);
    mcfec_controller_push_rtcp(a->controller, g_inet_address_to_bytes(host),
                               g_inet_address_get_native_size(host), map.data, map.size, now_ns);
    g_mutex_unlock(&a->lock);
    gst_buffer_unmap(rtcp, &map);
}

GstBuffer *adaptive_fec_summarize(AdaptiveFec *a, guint32 ssrc, guint64 ntp_time)
{
    guint8 summary[MCFEC_SUMMARY_BYTES];

    g_mutex_lock(&a->lock);
    mcfec_controller_summarize(a->controller, ssrc, ssrc, ntp_time, summary);
    g_mutex_unlock(&a->lock);
    return gst_buffer_new_memdup(summary, sizeof(summary));
}

void adaptive_fec_add_stats(AdaptiveFec *a, GstStructure *sum)
{
    g_mutex_lock(&a->lock);
    const mcfec_controller_stats counts = *mcfec_controller_get_stats(a->controller);
    const guint64 code_rate_ppm = (guint64)(1e6 * a->code_rate + 0.5);
    g_mutex_unlock(&a->lock);
    gst_structure_set(sum, "adaptive-code-rate", G_TYPE_UINT64, code_rate_ppm, "adaptive-reports",
                      G_TYPE_UINT64, counts.reports, "adaptive-invalid", G_TYPE_UINT64,
                      counts.invalid, "adaptive-excess", G_TYPE_UINT64, counts.excess,
                      "adaptive-hosts", G_TYPE_UINT64, counts.hosts, "adaptive-group-size",
                      G_TYPE_UINT64, counts.group_size, NULL);
}
