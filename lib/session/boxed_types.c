/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* For language bindings. Their copy of a flow is a reference to its session. */
#include <mcfec/session.h>
#include <string.h>

static McfecSourceFlow *source_flow_ref(McfecSourceFlow *flow)
{
    mcfec_session_ref(flow->session);
    return flow;
}

static void source_flow_unref(McfecSourceFlow *flow)
{
    mcfec_session_unref(flow->session);
}

static McfecRepairFlow *repair_flow_ref(McfecRepairFlow *flow)
{
    mcfec_session_ref(flow->session);
    return flow;
}

static void repair_flow_unref(McfecRepairFlow *flow)
{
    mcfec_session_unref(flow->session);
}

static McfecGroupKey *group_key_copy(const McfecGroupKey *key)
{
    return g_memdup2(key, sizeof(*key));
}

static void group_key_free(McfecGroupKey *key)
{
    explicit_bzero(key, sizeof(*key));
    g_free(key);
}

static McfecCallStats *call_stats_copy(const McfecCallStats *stats)
{
    return g_memdup2(stats, sizeof(*stats));
}

/* G_DEFINE_BOXED_TYPE() is not ISO C. */
#define DEFINE_BOXED(Type, type, ref, unref)                                                  \
    GType type##_get_type(void)                                                               \
    {                                                                                         \
        static gsize id;                                                                      \
                                                                                              \
        if (g_once_init_enter(&id))                                                           \
            g_once_init_leave(&id, g_boxed_type_register_static(#Type, (GBoxedCopyFunc)(ref), \
                                                                (GBoxedFreeFunc)(unref)));    \
        return id;                                                                            \
    }

DEFINE_BOXED(McfecSession, mcfec_session, mcfec_session_ref, mcfec_session_unref)
DEFINE_BOXED(McfecSourceFlow, mcfec_source_flow, source_flow_ref, source_flow_unref)
DEFINE_BOXED(McfecRepairFlow, mcfec_repair_flow, repair_flow_ref, repair_flow_unref)
DEFINE_BOXED(McfecCallFollower, mcfec_call_follower, g_atomic_rc_box_acquire,
             mcfec_call_follower_unref)
DEFINE_BOXED(McfecCallStats, mcfec_call_stats, call_stats_copy, g_free)
DEFINE_BOXED(McfecGroupKey, mcfec_group_key, group_key_copy, group_key_free)
DEFINE_BOXED(McfecKeyFile, mcfec_key_file, mcfec_key_file_ref, mcfec_key_file_unref)
