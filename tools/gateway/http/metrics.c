/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/metrics.h"

#include "gateway/log.h"
#include "gateway/state/setup_json.h"

#include <mcfec/version.h>

static const struct {
    const char *name, *help;
} counters[COUNTERS] = {
    [COUNT_PACKETS] = { "packets", "Source packets sent on" },
    [COUNT_BYTES] = { "bytes", "Their UDP payload, with trailers" },
    [COUNT_REPAIR_PACKETS] = { "repair_packets",
                               "Repair packets sent, or received by an instance that repairs" },
    [COUNT_REPAIR_BYTES] = { "repair_bytes", "Their UDP payload" },
    [COUNT_UNPROTECTED] = { "unprotected", "Packets sent on, but too long for the code" },
    [COUNT_REFUSED] = { "refused", "Packets dropped as not from an allowed source" },
    [COUNT_OVERSIZED] = { "oversized", "Packets dropped as over 65000 bytes" },
    [COUNT_OVERFLOWED] = { "overflowed", "Packets dropped because the gateway fell behind" },
    [COUNT_UNSENT] = { "unsent", "Source and repair packets that the network did not take" },
    [COUNT_RTCP_PACKETS] = { "rtcp_packets", "RTCP packets sent on from the port above a flow's" },
    [COUNT_RTCP_BYTES] = { "rtcp_bytes", "Their UDP payload" },
    [COUNT_PASSED_PACKETS] = { "passed_packets", "Packets sent on that are under no FEC" },
    [COUNT_PASSED_BYTES] = { "passed_bytes",
                             "Their UDP payload, or from a tunnel into SYNC the whole packets" },
    [COUNT_SEQUENCES] = { "sequences", "Sequences of SYNC that have been ended" },
    [COUNT_SEQUENCE_BYTES] = { "sequence_bytes", "The PDUs that ended them" },
    [COUNT_MALFORMED] = { "malformed",
                          "Packets from a tunnel dropped as not IP that can be carried" },
    [COUNT_FORBIDDEN] = { "forbidden", "Packets from a tunnel dropped for their destination" },
    [COUNT_UNALIGNED] = { "unaligned", "Voice packets sent past a scheduling period's share" },
    [COUNT_REPORTS] = { "reports", "Receivers' reports of loss that were read" },
    [COUNT_UNUSED_REPORTS] = { "unused_reports",
                               "Receivers' RTCP that was malformed, too frequent, or without XR" },
    [COUNT_REPORTING_HOSTS] = { "reporting_hosts", "Hosts whose reports steer repair" },
    [COUNT_RECOVERED] = { "recovered", "Packets that were lost, and rebuilt from repair" },
    [COUNT_LOST] = { "lost", "Packets that neither came nor were rebuilt in time" },
    [COUNT_LATE] = { "late", "Packets that came or were rebuilt after their turn" },
    [COUNT_DUPLICATE] = { "duplicate", "Packets dropped as having come before" },
    [COUNT_INVALID] = { "invalid", "Packets dropped as malformed" },
};

json_t *metrics_of_instance(const Instance *instance)
{
    json_t *object = setup_describe(instance->setup), *stats = json_object();
    guint64 counts[COUNTERS];

    instance_read_counts(instance, counts);
    for (int c = 0; c < COUNTERS; c++)
        json_object_set_new(stats, counters[c].name, json_integer((gint64)counts[c]));
    json_object_set_new(object, "stats", stats);
    return object;
}

static void begin_family(GString *out, const char *name, const char *type, const char *help)
{
    g_string_append_printf(out, "# HELP mcfec_%s %s.\n# TYPE mcfec_%s %s\n", name, help, name,
                           type);
}

static void add_info(GString *out, const Setup *setup)
{
    g_autoptr(GString) name = g_string_new(setup->name);

    g_string_replace(name, "\\", "\\\\", 0);
    g_string_replace(name, "\"", "\\\"", 0);
    g_string_append_printf(out, "mcfec_instance_info{id=\"%s\",name=\"%s\"} 1\n", setup->id,
                           name->str);
}

/* Both labels are hex digits, and need no escapes. */
static void add_sample(GString *out, const char *name, const Instance *instance, guint64 value)
{
    g_string_append_printf(out, "mcfec_%s{id=\"%s\",tmgi=\"%s\"} %" G_GUINT64_FORMAT "\n", name,
                           instance->setup->id, instance->setup->tmgi, value);
}

char *metrics_for_prometheus(const Registry *registry)
{
    Instance **instances = (Instance **)registry->instances->pdata;
    const guint count = registry->instances->len;
    g_autofree guint64 *counts = g_new(guint64, (count + 1) * COUNTERS);
    GString *out = g_string_new("");

    begin_family(out, "build_info", "gauge", "The gateway's version");
    g_string_append(out, "mcfec_build_info{version=\"" MCFEC_VERSION "\"} 1\n");
    begin_family(out, "log_dropped_total", "counter", "Lines of the log that were dropped");
    g_string_append_printf(out, "mcfec_log_dropped_total %" G_GUINT64_FORMAT "\n",
                           log_count_dropped());
    begin_family(out, "instance_info", "gauge", "The name of an instance that has one");
    for (guint i = 0; i < count; i++)
        if (*instances[i]->setup->name)
            add_info(out, instances[i]->setup);
    begin_family(out, "instances", "gauge", "FEC instances that are set up");
    g_string_append_printf(out, "mcfec_instances %u\n", count);
    begin_family(out, "tmgis", "gauge", "TMGIs that are allocated to MC servers");
    g_string_append_printf(out, "mcfec_tmgis %u\n", g_hash_table_size(registry->leases));
    begin_family(out, "enabled", "gauge", "Whether repair is switched on");
    for (guint i = 0; i < count; i++) {
        add_sample(out, "enabled", instances[i],
                   instances[i]->setup->scheme && instances[i]->setup->rate.enabled);
        instance_read_counts(instances[i], counts + i * COUNTERS);
    }
    for (int c = 0; c < COUNTERS; c++) {
        const gboolean is_gauge = c == COUNT_REPORTING_HOSTS;
        g_autofree char *name = g_strconcat(counters[c].name, is_gauge ? "" : "_total", NULL);

        begin_family(out, name, is_gauge ? "gauge" : "counter", counters[c].help);
        for (guint i = 0; i < count; i++)
            add_sample(out, name, instances[i], counts[i * COUNTERS + c]);
    }
    return g_string_free(out, FALSE);
}
