/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec plan: on this channel, with this delay, what does a stream need? */
#include "commands.h"
#include "common/text/packet_list.h"
#include "plan/steady_plan.h"
#include "plan/stream_plan.h"
#include "trace/capture.h"
#include "trace/flow.h"

/* AMR-WB at 12.65 kbit/s, a frame to a packet */
enum {
    VOICE_BYTES = 46,
    VOICE_GAP_MS = 20,
    VOICE_PACKETS = 3000,
};

static gboolean load_capture(stream *s, const PlanOptions *o, GError **error)
{
    g_autoptr(FlowTable) flow_table = capture_read(o->capture_path, NULL, error);
    const Flow *flow = flow_table ? flow_choose(flow_table, (guint)o->flow, o->json, error) : NULL;

    if (flow)
        *s = flow_to_stream(flow);
    return flow != NULL;
}

static gboolean load_stream(stream *s, const PlanOptions *o, GError **error)
{
    if (o->subject == SUBJECT_LIST)
        return list_load(s, o->list_path, error);
    if (o->subject == SUBJECT_CAPTURE)
        return load_capture(s, o, error);
    for (gint64 i = 0; i < VOICE_PACKETS; i++)
        stream_add(s, i * VOICE_GAP_MS * MCFEC_MS, VOICE_BYTES);
    return TRUE;
}

gboolean plan_command(int argc, char **argv, GError **error)
{
    g_auto(PlanOptions) o = { 0 };
    g_auto(stream) s = { 0 };

    if (!plan_options_read(&o, argc, argv, error))
        return FALSE;
    if (o.subject == SUBJECT_STEADY)
        return steady_plan(&o, error);
    if (o.subject == SUBJECT_VIDEO)
        return stream_plan_for_video(&o, error);
    return load_stream(&s, &o, error) && stream_plan_for_packets(&o, &s, error);
}
