/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/mbms_flow_ids.h"

#include <gio/gio.h>

typedef struct Entry {
    guint id, port, line;
    GInetAddress *address;
} Entry;

typedef struct Reader {
    GArray *members, *named;
    GPtrArray *sources;
    guint repair_index;
} Reader;

static MediaSection *member_at(const Reader *r, guint index)
{
    return &g_array_index(r->members, MediaSection, index);
}

static gboolean is_named(const Reader *r, guint index)
{
    for (guint i = 0; i < r->named->len; i++)
        if (g_array_index(r->named, guint, i) == index)
            return TRUE;
    return FALSE;
}

static gboolean has_address(const McfecEndpoint *e, GInetAddress *address)
{
    g_autoptr(GInetAddress) own = e->address ? g_inet_address_new_from_string(e->address) : NULL;

    return own && g_inet_address_equal(own, address);
}

/* In an announcement all ports are alike, so entries take sections in order, from those after the
 * last repair section. A c= line that was edited, or has a name, leaves only the port to go by. */
static gint find_flow(const Reader *r, const Entry *entry)
{
    gint best = -1, best_score = 0;
    gboolean is_adjacent = TRUE;

    for (guint i = r->members->len; i-- > 0;) {
        const MediaSection *m = member_at(r, i);

        is_adjacent &= !m->repair || i >= r->repair_index;
        if (!m->source || m->source->endpoint.port != entry->port || is_named(r, i))
            continue;

        const gboolean is_there = has_address(&m->source->endpoint, entry->address);
        const gint score = 4 * is_there + 2 * m->is_mbms + (is_adjacent && i < r->repair_index);
        if ((is_there || m->is_mbms) && score >= best_score) {
            best = (gint)i;
            best_score = score;
        }
    }
    return best;
}

/* It is heard even if it is of no use, or its packets would be taken for losses. */
static guint add_flow(const Reader *r, const Entry *entry)
{
    const MediaSection *repair = member_at(r, r->repair_index);
    const MediaSection m = { .top = repair->top,
                             .source = source_flow_new(entry->line),
                             .tag_len = -1 };

    m.source->endpoint = (McfecEndpoint){ .address = g_inet_address_to_string(entry->address),
                                          .port = entry->port,
                                          .ttl = repair->repair->endpoint.ttl,
                                          .sources = g_strdupv(repair->repair->endpoint.sources),
                                          .excludes = repair->repair->endpoint.excludes };
    for (guint i = 0; i < r->sources->len; i++) {
        const McfecRtcp *rtcp = &((McfecSourceFlow *)g_ptr_array_index(r->sources, i))->rtcp;

        if (rtcp->path == MCFEC_RTCP_OWN_PORT && rtcp->endpoint.port == entry->port &&
            has_address(&rtcp->endpoint, entry->address)) {
            m.source->is_only_rtcp = TRUE;
            g_free(m.source->endpoint.address);
            m.source->endpoint.address = g_strdup(rtcp->endpoint.address);
        }
    }
    if (!m.source->is_only_rtcp)
        m.source->fault =
            g_strdup_printf("line %u: flow %u has no section", entry->line, entry->id);
    g_ptr_array_add(r->sources, m.source);
    g_array_append_val(r->members, m);
    return r->members->len - 1;
}

static void take_entry(const Reader *r, const Entry *entry)
{
    const gint found = find_flow(r, entry);

    if (found < 0 && r->members->len >= SESSION_MAX_FLOWS)
        return;

    const guint index = found < 0 ? add_flow(r, entry) : (guint)found;
    MediaSection *m = member_at(r, index);
    m->is_mbms = TRUE;
    m->id_line = entry->line;
    m->source->id = (gint)entry->id;
    g_array_append_val(r->named, index);
}

/* The words are ID, ADDRESS and PORT. */
static gboolean read_entry(Entry *entry, gchar **words)
{
    guint64 id, port;

    if (!words[1] || !words[2] ||
        !g_ascii_string_to_unsigned(words[0], 10, 0, G_MAXUINT8, &id, NULL) ||
        !g_ascii_string_to_unsigned(words[2], 10, 1, G_MAXUINT16, &port, NULL))
        return FALSE;
    entry->id = (guint)id;
    entry->port = (guint)port;
    entry->address = g_inet_address_new_from_string(words[1]);
    return entry->address != NULL;
}

static gboolean read_list(const Reader *r, const gchar *list, guint line)
{
    g_auto(GStrv) words = split_words(list, ",;=/ \t");

    for (gchar **word = words; *word; word += 3) {
        Entry entry = { .line = line };

        if (!read_entry(&entry, word))
            return FALSE;
        if (r->named->len <= G_MAXUINT8)
            take_entry(r, &entry);
        g_object_unref(entry.address);
    }
    return *words != NULL;
}

GArray *flow_ids_read(GArray *members, guint repair_index, GPtrArray *sources, GPtrArray *warnings)
{
    const Reader r = { members, g_array_new(FALSE, FALSE, sizeof(guint)), sources, repair_index };
    const Section *section = member_at(&r, repair_index)->section;
    guint line = section->line, n = 0;
    gboolean is_good = TRUE;

    for (const gchar *list; is_good && (list = section_attribute(section, "mbms-flowid", n, &line));
         n++)
        is_good = read_list(&r, list, line);
    if (!is_good || !n)
        g_ptr_array_add(warnings,
                        g_strdup_printf("line %u: expected a=mbms-flowid: ID=ADDRESS/PORT, with "
                                        "commas between, and IDs from 0 to 255",
                                        line));
    return r.named;
}
