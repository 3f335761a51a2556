/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/fec_groups.h"

#include "session/sdp/mbms_attributes.h"
#include "session/sdp/mbms_flow_ids.h"

enum {
    MAX_COPY_DELAY_MS = 10000
};

static void refuse(McfecSourceFlow *source, gchar *fault)
{
    if (source->fault)
        g_free(fault);
    else
        source->fault = fault;
    source->id = -1;
    g_ptr_array_set_size(source->repairs, 0);
}

static void protect(GPtrArray *group, McfecRepairFlow *repair, GPtrArray *warnings)
{
    const gboolean takes_one = code_is_sequenced(repair->code);
    gboolean taken[G_MAXUINT8 + 1] = { FALSE }, has_one = FALSE;

    for (guint i = 0; i < group->len; i++) {
        const MediaSection *m = g_ptr_array_index(group, i);
        McfecSourceFlow *source = m->source;

        if (!source || (source->id < 0 && source->fault))
            continue;
        if (takes_one && source->id < 0)
            source->id = 0;
        if (m->is_duplicated && (source->id < 0 || (takes_one && has_one)))
            continue;
        if (takes_one && has_one) {
            g_ptr_array_add(warnings, g_strdup_printf("line %u: its group's scheme protects only "
                                                      "one flow, so the section goes without FEC",
                                                      source->line));
        } else if (source->id < 0) {
            g_ptr_array_add(warnings,
                            g_strdup_printf("line %u: the section is in an FEC group, but has no "
                                            "a=fec-source-flow, so it goes without FEC",
                                            source->line));
        } else if (taken[source->id] && m->is_duplicated) {
            source->tag_bytes = repair->trailer_bytes;
        } else if (taken[source->id]) {
            refuse(source, g_strdup_printf("line %u: flow ID %d is used twice in one group",
                                           m->id_line, source->id));
        } else {
            taken[source->id] = has_one = TRUE;
            if (!g_ptr_array_find(source->repairs, repair, NULL))
                g_ptr_array_add(source->repairs, repair);
        }
    }
}

/* Its trailers are still there, and must come off. */
static void note_unusable(GPtrArray *group, const McfecRepairFlow *repair)
{
    for (guint i = 0; i < group->len; i++) {
        McfecSourceFlow *source = ((MediaSection *)g_ptr_array_index(group, i))->source;

        if (!source || source->id < 0)
            continue;
        source->tag_depth = MIN(source->tag_depth, source->repairs->len);
        source->tag_bytes = MAX(source->tag_bytes, repair->trailer_bytes);
    }
}

static gboolean has_same_code(const McfecRepairFlow *a, const McfecRepairFlow *b)
{
    return code_is_same(a->code, b->code) && a->kmax == b->kmax &&
           a->has_format_b == b->has_format_b && a->payload_type == b->payload_type &&
           a->symbol_bytes == b->symbol_bytes && a->size_is_open == b->size_is_open;
}

static void link_group(GPtrArray *group, GPtrArray *warnings)
{
    for (guint i = 0; i < group->len; i++) {
        McfecRepairFlow *repair = ((MediaSection *)g_ptr_array_index(group, i))->repair;

        if (!repair)
            continue;
        for (guint j = 0; !repair->twin && j < i; j++) {
            const McfecRepairFlow *earlier = ((MediaSection *)g_ptr_array_index(group, j))->repair;

            if (earlier && has_same_code(earlier, repair))
                repair->twin = earlier;
        }
        if (!repair->symbol_bytes)
            note_unusable(group, repair);
        else if (!repair->twin)
            protect(group, repair, warnings);
    }
}

/* A name with no section is a repair flow that was cut out. */
static void gather(GPtrArray *group, gchar **mids, MediaSection *members, guint count,
                   gboolean with_mbms)
{
    g_ptr_array_set_size(group, 0);
    for (; *mids; mids++) {
        for (MediaSection *m = members; m < members + count; m++) {
            if ((with_mbms || !m->is_mbms) && m->mid && !g_ascii_strcasecmp(m->mid, *mids) &&
                !g_ptr_array_find(group, m, NULL))
                g_ptr_array_add(group, m);
        }
    }
}

static void settle_trailers(const MediaSection *m)
{
    McfecSourceFlow *source = m->source;
    gint known = 0;

    for (guint i = 0; i < source->repairs->len; i++)
        known += (gint)((McfecRepairFlow *)g_ptr_array_index(source->repairs, i))->trailer_bytes;
    if (m->tag_len >= known)
        source->tag_bytes = m->tag_len - known;
    else if (m->tag_len >= 0)
        refuse(source, g_strdup_printf("line %u: tag-len is %d, but its repair flows need %d",
                                       m->id_line, m->tag_len, known));
    if (source->crypto.fec_first_line && (source->repairs->len || source->tag_bytes))
        refuse(source,
               g_strdup_printf("line %u: FEC must come after SRTP, as FEC_ORDER=SRTP_FEC says",
                               source->crypto.fec_first_line));
    source->tag_depth = MIN(source->tag_depth, source->repairs->len);
}

/* RFC 7197 has it for the session, as a list of the delays from each copy to the next. */
static guint read_copy_delay_ms(const MediaSection *m)
{
    guint line;
    const gchar *value = section_attribute(m->top, "duplication-delay", 0, &line);
    g_auto(GStrv) delays = split_words(value ? value : "", " \t");
    guint64 sum_ms = 0;

    for (gchar **delay = delays; *delay; delay++)
        sum_ms += MIN(g_ascii_strtoull(*delay, NULL, 10), MAX_COPY_DELAY_MS);
    return (guint)MIN(sum_ms, MAX_COPY_DELAY_MS);
}

/* RFC 7104. Of the sections that carry one stream, the first that has repair is the original. */
static void link_duplicates(const GPtrArray *group)
{
    McfecSourceFlow *original = NULL;

    for (guint i = 0; i < group->len; i++) {
        McfecSourceFlow *flow = ((MediaSection *)group->pdata[i])->source;

        if (flow && flow->is_rtp && flow->endpoint.port && !flow->copy_of &&
            (!original || (flow->repairs->len && !original->repairs->len)))
            original = flow;
    }
    for (guint i = 0; original && i < group->len; i++) {
        McfecSourceFlow *flow = ((MediaSection *)group->pdata[i])->source;

        if (flow && flow != original && flow->is_rtp && !flow->copy_of)
            flow->copy_of = original;
        original->copy_delay_ms = MAX(original->copy_delay_ms, read_copy_delay_ms(group->pdata[i]));
    }
}

static void mark_duplicates(const GPtrArray *group)
{
    for (guint i = 0; i < group->len; i++)
        ((MediaSection *)group->pdata[i])->is_duplicated = TRUE;
}

static void for_each_dup_group(GArray *members, void (*func)(const GPtrArray *group))
{
    MediaSection *all = (MediaSection *)members->data;
    g_autoptr(GPtrArray) group = g_ptr_array_new();
    const gchar *value;

    for (guint n = 0, line;
         members->len && (value = section_attribute(all->top, "group", n, &line)); n++) {
        g_auto(GStrv) words = split_words(value, " \t");

        if (!words[0] || g_ascii_strcasecmp(words[0], "DUP"))
            continue;
        gather(group, words + 1, all, members->len, TRUE);
        func(group);
    }
}

/* With no group, each repair flow covers all the source flows that have an ID. */
static void link_description(MediaSection *members, guint count, GPtrArray *warnings)
{
    g_autoptr(GPtrArray) group = g_ptr_array_new();
    gboolean grouped = FALSE;
    const gchar *value;

    for (guint n = 0, line; (value = section_attribute(members->top, "group", n, &line)); n++) {
        g_auto(GStrv) words = split_words(value, " \t");

        if (!words[0] ||
            (g_ascii_strcasecmp(words[0], "FEC-FR") && g_ascii_strcasecmp(words[0], "FEC")))
            continue;
        grouped = TRUE;
        gather(group, words + 1, members, count, FALSE);
        link_group(group, warnings);
    }
    for (guint i = 0; i < count && !grouped; i++)
        if (!members[i].is_mbms && (members[i].repair || members[i].source->id >= 0))
            g_ptr_array_add(group, &members[i]);
    if (!grouped)
        link_group(group, warnings);
}

/* A flow has one trailer, so a second repair flow over it can only carry the first one's code. */
static void link_by_flow_ids(GArray *members, guint index, GPtrArray *sources, GPtrArray *warnings)
{
    g_autoptr(GArray) named = flow_ids_read(members, index, sources, warnings);
    g_autoptr(GPtrArray) group = g_ptr_array_new();
    MediaSection *all = (MediaSection *)members->data;
    const McfecRepairFlow *earlier = NULL;

    for (guint i = 0; i < named->len; i++) {
        MediaSection *m = all + g_array_index(named, guint, i);

        g_ptr_array_add(group, m);
        if (m->source->repairs->len)
            earlier = g_ptr_array_index(m->source->repairs, 0);
    }
    g_ptr_array_add(group, all + index);
    if (!earlier)
        link_group(group, warnings);
    else if (has_same_code(earlier, all[index].repair))
        all[index].repair->twin = earlier;
}

static gboolean has_flow_ids(const MediaSection *repair)
{
    return repair->section->media->port != MCFEC_ANY_PORT ||
           section_attribute(repair->section, "mbms-flowid", 0, &(guint){ 0 });
}

/* A standard announcement names no flows. Each section with the repair's a=FEC is under it, with
 * the ID of its kind. A call has one section of each kind, so several may share an ID. */
static void link_by_kind(MediaSection *members, guint count, const MediaSection *repair)
{
    McfecRepairFlow *flow = repair->repair;

    for (MediaSection *m = members; m < members + count; m++) {
        McfecSourceFlow *source = m->source;

        if (!source || source->kind == MCFEC_MEDIA_OTHER ||
            !mbms_is_announced_as_protected(m->section) ||
            mbms_reference_of(m->section) != mbms_reference_of(repair->section))
            continue;
        source->id = source->kind == MCFEC_MEDIA_VIDEO ? MBMS_VIDEO_FLOW_ID : MBMS_AUDIO_FLOW_ID;
        if (source->repairs->len && has_same_code(source->repairs->pdata[0], flow))
            flow->twin = source->repairs->pdata[0];
        else if (!source->repairs->len && flow->symbol_bytes)
            g_ptr_array_add(source->repairs, flow);
    }
}

/* Its repair may be in a file that was not given, but its trailers must come off. */
static void settle_unrepaired(const MediaSection *m, GPtrArray *warnings)
{
    if (!m->is_mbms || m->source->repairs->len || m->source->tag_bytes || !m->section)
        return;
    m->source->tag_bytes = mbms_trailer_bytes(m->top, m->section);
    if (m->source->id < 0 && mcfec_source_flow_is_usable(m->source))
        g_ptr_array_add(warnings,
                        g_strdup_printf("line %u: no a=mbms-flowid names the section, so it goes "
                                        "without FEC. Its repair may have an SDP of its own",
                                        m->source->line));
}

void groups_link(GArray *members, GPtrArray *sources, GPtrArray *warnings)
{
    const guint count = members->len;

    for_each_dup_group(members, mark_duplicates);
    for (guint first = 0, end = 1; first < count; end++) {
        MediaSection *all = (MediaSection *)members->data;

        if (end < count && all[end].top == all[first].top)
            continue;
        link_description(all + first, end - first, warnings);
        first = end;
    }
    for (guint i = 0; i < count; i++) {
        const MediaSection *m = &g_array_index(members, MediaSection, i);

        if (m->repair && m->is_mbms && has_flow_ids(m))
            link_by_flow_ids(members, i, sources, warnings);
        else if (m->repair && m->is_mbms)
            link_by_kind((MediaSection *)members->data, count, m);
    }
    for (guint i = 0; i < members->len; i++) {
        const MediaSection *m = &g_array_index(members, MediaSection, i);

        if (m->source) {
            settle_unrepaired(m, warnings);
            settle_trailers(m);
        }
    }
    for_each_dup_group(members, link_duplicates);
    /* A flow may be in two groups. */
    for (guint i = 0; i < sources->len; i++) {
        McfecSourceFlow *flow = sources->pdata[i];

        while (flow->copy_of && flow->copy_of->copy_of)
            flow->copy_of = flow->copy_of->copy_of;
    }
}
