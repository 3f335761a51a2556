/* SPDX-License-Identifier: LGPL-2.1-or-later */

#include "session/sdp/description.h"

#include "session/calls/mime_body.h"
#include "session/calls/usage_info.h"
#include "session/sdp/crypto.h"
#include "session/sdp/fec_groups.h"
#include "session/sdp/formats.h"
#include "session/sdp/mbms_attributes.h"
#include "session/sdp/transport.h"
#include "support/rtp_format.h"
#include "support/secret.h"
#include "support/service.h"
#include "util/text.h"

#include <string.h>

enum {
    MAX_WARNINGS = 50
};

static void session_clear(gpointer data)
{
    McfecSession *session = data;

    secret_free(session->text);
    g_ptr_array_unref(session->sections);
    g_ptr_array_unref(session->messages);
    g_array_unref(session->bearers);
    g_ptr_array_unref(session->sources);
    g_ptr_array_unref(session->repairs);
    g_ptr_array_unref(session->warnings);
}

McfecSession *mcfec_session_ref(McfecSession *session)
{
    return g_atomic_rc_box_acquire(session);
}

void mcfec_session_unref(McfecSession *session)
{
    g_atomic_rc_box_release_full(session, session_clear);
}

static void warn(McfecSession *session, const GError *error, const gchar *outcome)
{
    g_ptr_array_add(session->warnings, g_strconcat(error->message, outcome, NULL));
}

static gboolean is_for_relay(const McfecSession *session)
{
    return session->flags & MCFEC_PARSE_FOR_RELAY;
}

static guint count_sections(const McfecSession *session)
{
    return session->sources->len + session->repairs->len;
}

static void add_repair(McfecSession *session, MediaSection *m)
{
    const Section *section = m->section;
    g_autoptr(GError) error = NULL;

    m->repair = g_new0(McfecRepairFlow, 1);
    g_ptr_array_add(session->repairs, m->repair);
    if ((m->is_mbms ? mbms_read_repair(m->repair, m->top, section, &error)
                    : read_repair(m->repair, section, &error)) &&
        section->fault)
        g_set_error_literal(&error, MCFEC_SESSION_ERROR, 0, section->fault);
    if (!error)
        read_endpoint(&m->repair->endpoint, m->message, m->top, section, &error);
    if (error && (section->media->port || section->fault))
        warn(session, error, ", so its repair is not used");
    m->repair->number = count_sections(session);
}

static gboolean read_flow_id(MediaSection *m, GError **error)
{
    const gchar *value = section_attribute(m->section, "fec-source-flow", 0, &m->id_line);
    gint id = -1;

    if (value && (!read_parameter(value, "id", 0, 255, &id) || id < 0 ||
                  !read_parameter(value, "tag-len", 0, 255, &m->tag_len)))
        return fail_at(error, m->id_line,
                       "expected fec-source-flow: id=N; tag-len=N, each from 0 to 255");
    m->source->id = id;
    return TRUE;
}

static gboolean read_content(McfecSession *session, const MediaSection *m, GError **error)
{
    const Section *top = m->top, *section = m->section;
    McfecSourceFlow *source = m->source;

    if (!read_crypto(&source->crypto, section, session->flags & MCFEC_PARSE_HAS_GMK, error))
        return FALSE;
    if (!source->is_rtp) {
        const gchar *format = gst_sdp_media_get_format(section->media, 0);

        source->is_mpeg_ts = section_is_mpeg_ts(section);
        source->is_only_rtcp = format && !g_ascii_strcasecmp(format, "rtcp");
        source->service = service_of_name(format);
        source->has_key_mgmt = section_attribute(section, "key-mgmt", 0, &(guint){ 0 }) != NULL;
        return !source->crypto.suite || source->service ||
               fail_at(error, section->line, "a=crypto needs an RTP protocol");
    }
    source->caps =
        read_formats(top, section, is_for_relay(session) ? NULL : session->warnings, error);
    return source->caps != NULL;
}

/* All that a relay needs to know. */
static gboolean read_transport(McfecSession *session, const MediaSection *m, GError **error)
{
    McfecSourceFlow *source = m->source;
    g_autoptr(GError) rtcp_fault = NULL;

    if (!read_endpoint(&source->endpoint, m->message, m->top, m->section, error))
        return FALSE;
    if (source->is_rtp &&
        !read_rtcp(&source->rtcp, &source->endpoint, m->message, m->top, m->section, &rtcp_fault))
        warn(session, rtcp_fault, "");
    return TRUE;
}

static gchar *find_relay_fault(const McfecSourceFlow *source, const Section *section)
{
    const gchar *cause = section_has_protocol(section, "TCP") ? "only UDP flows can be protected"
                         : section->media->num_ports > 1 ? "give each port a section of its own"
                         : !source->endpoint.address ? "the section has no address: add a c= line"
                                                     : NULL;

    if (source->fault)
        return section->media->port || section->fault ? g_strdup(source->fault) : NULL;
    return cause && source->endpoint.port ? g_strdup_printf("line %u: %s", section->line, cause)
                                          : NULL;
}

static void add_source(McfecSession *session, MediaSection *m)
{
    McfecSourceFlow *source = m->source = source_flow_new(m->section->line);
    const gchar *kind = m->section->media->media;
    g_autoptr(GError) error = NULL;

    source->fault = g_strdup(m->section->fault);
    source->kind = !g_ascii_strcasecmp(kind, "video")   ? MCFEC_MEDIA_VIDEO
                   : !g_ascii_strcasecmp(kind, "audio") ? MCFEC_MEDIA_AUDIO
                                                        : MCFEC_MEDIA_OTHER;
    source->bitrate = read_media_bitrate(m->section->media->bandwidths);
    g_ptr_array_add(session->sources, source);
    source->number = count_sections(session);
    source->is_rtp = section_has_protocol(m->section, "RTP");
    if (!source->fault && !read_transport(session, m, &error))
        source->fault = g_strdup(error->message);
    source->relay_fault = find_relay_fault(source, m->section);
    if (!source->fault && !(read_flow_id(m, &error) && read_content(session, m, &error)))
        source->fault = g_strdup(error->message);
}

static MediaSection read_section(McfecSession *session, const GstSDPMessage *message,
                                 const Section *top, const Section *section)
{
    guint line;
    MediaSection m = { .message = message,
                       .top = top,
                       .section = section,
                       .mid = section_attribute(section, "mid", 0, &line),
                       .tag_len = -1,
                       .is_mbms = section_has_protocol(section, "MBMS-") ||
                                  mbms_is_announced_as_protected(section) };

    if (section_is_repair(section) || mbms_is_announced_as_repair(section))
        add_repair(session, &m);
    else
        add_source(session, &m);
    return m;
}

static gboolean add_description(McfecSession *session, const gchar *text, GArray *members,
                                GError **error)
{
    GstSDPMessage *message;

    gst_sdp_message_new(&message);
    g_ptr_array_add(session->messages, message);

    GArray *sections = sections_parse(message, text, session->warnings, error);
    if (!sections)
        return FALSE;
    g_ptr_array_add(session->sections, sections);
    for (guint i = 0; i < sections->len; i++) {
        const Section *top = section_at(sections, 0);

        mbms_read_bearers(session->bearers, top + i, session->warnings);
        if (i)
            g_array_append_vals(
                members, (MediaSection[]){ read_section(session, message, top, top + i) }, 1);
    }
    session->bitrate = MAX(session->bitrate, read_media_bitrate(message->bandwidths));
    return TRUE;
}

/* Another section may have a flow's RTCP port: to carry that RTCP under FEC, or for its own use. */
static void share_rtcp_port(MediaSection *members, guint count, McfecSourceFlow *flow)
{
    for (MediaSection *m = members; m < members + count && flow->rtcp.path == MCFEC_RTCP_OWN_PORT;
         m++) {
        if (!endpoint_is_same(&flow->rtcp.endpoint,
                              m->source ? &m->source->endpoint : &m->repair->endpoint))
            continue;
        flow->rtcp.path = m->source ? MCFEC_RTCP_SECTION : MCFEC_RTCP_NONE;
        if (m->source)
            m->source->rtcp_of = flow;
    }
}

/* A section with a port of 0 is switched off, so its faults need no remark. */
static gboolean report_faults(McfecSession *session, const MediaSection *members, guint count,
                              GError **error)
{
    const gchar *first = NULL;
    gboolean any_is_usable = FALSE;

    for (guint i = 0; i < count; i++) {
        const McfecSourceFlow *flow = members[i].source;
        const Section *section = members[i].section;

        if (!flow || !section)
            continue;
        any_is_usable |= mcfec_source_flow_is_usable(flow);
        if (flow->fault && (section->media->port || section->fault)) {
            first = first ? first : flow->fault;
            g_ptr_array_add(session->warnings,
                            g_strconcat(flow->fault, ", so its section is left out", NULL));
        }
    }
    if (first && !any_is_usable)
        g_set_error_literal(error, MCFEC_SESSION_ERROR, 0, first);
    return !first || any_is_usable;
}

static void complete_repair(McfecSession *session, McfecRepairFlow *repair)
{
    repair->session = session;
    repair->encoding_id = repair->symbol_bytes ? code_encoding_id(repair->code) : 0;
    for (guint i = 0; i < session->sources->len; i++)
        if (flow_is_under(mcfec_session_get_source(session, i), repair))
            repair->media_bitrate += mcfec_session_get_source(session, i)->bitrate;
    if (!repair->media_bitrate)
        repair->media_bitrate = session->bitrate;
}

static void find_service(McfecSession *session)
{
    gboolean has_video = FALSE, has_placed_media = FALSE;

    for (guint i = 0; i < session->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);

        if (!session->subchannel && flow_carries_maps(flow))
            session->subchannel = flow;
        has_video |= flow->kind == MCFEC_MEDIA_VIDEO;
        has_placed_media |= !flow->service && mcfec_source_flow_is_usable(flow) &&
                            flow->endpoint.port != MCFEC_ANY_PORT;
    }
    session->needs_map = session->subchannel && !has_placed_media;
    session->service = session->subchannel ? session->subchannel->service
                       : has_video         ? MCFEC_SERVICE_MCVIDEO
                                           : MCFEC_SERVICE_MCPTT;
}

static gboolean is_sound(const GstStructure *format)
{
    return format_has_name(format, (const gchar *[]){ "AMR-WB", NULL });
}

static gboolean has_sound_and_more(const GstCaps *caps)
{
    guint sounds = 0;

    for (guint i = 0; caps && i < gst_caps_get_size(caps); i++)
        sounds += is_sound(gst_caps_get_structure(caps, i));
    return sounds && sounds < gst_caps_get_size(caps);
}

static void keep_formats(McfecSourceFlow *flow, gboolean of_sound)
{
    for (guint i = gst_caps_get_size(flow->caps); i-- > 0;) {
        GstStructure *format = gst_caps_get_structure(flow->caps, i);

        if (is_sound(format) != of_sound)
            gst_caps_remove_structure(flow->caps, i);
        else if (of_sound)
            gst_structure_set(format, "media", G_TYPE_STRING, "audio", NULL);
    }
}

/* Sound that is combined with video has no m-line number (TS 24.581 clause 9.3.3.3), so a server
 * may announce it in the video's section. It gets a flow of its own, which no map can name. */
static void split_off_sound(McfecSession *session, const MediaSection *video)
{
    McfecSourceFlow *flow = video->source;

    if (!flow || !video->section || flow->kind != MCFEC_MEDIA_VIDEO || flow->fault ||
        flow->endpoint.port != MCFEC_ANY_PORT || !has_sound_and_more(flow->caps))
        return;

    MediaSection m = *video;
    add_source(session, &m);
    m.source->kind = MCFEC_MEDIA_AUDIO;
    m.source->number = m.source->bitrate = 0;
    keep_formats(m.source, TRUE);
    keep_formats(flow, FALSE);
}

static gboolean put_together(McfecSession *session, GArray *members, GError **error)
{
    if (!is_for_relay(session) && !session->sources->len)
        return fail_at(error, 1,
                       session->repairs->len
                           ? "the session has only repair: give the SDP of its media too"
                           : "the session has no media: expected an m= line");
    groups_link(members, session->sources, session->warnings);
    for (guint i = 0; i < members->len && !is_for_relay(session); i++)
        split_off_sound(session, &g_array_index(members, MediaSection, i));
    for (guint i = 0; i < session->sources->len; i++) {
        McfecSourceFlow *flow = mcfec_session_get_source(session, i);

        flow->session = session;
        share_rtcp_port((MediaSection *)members->data, members->len, flow);
    }
    for (guint i = 0; i < session->repairs->len; i++)
        complete_repair(session, mcfec_session_get_repair(session, i));
    find_service(session);
    if (session->warnings->len > MAX_WARNINGS)
        g_ptr_array_set_size(session->warnings, MAX_WARNINGS);
    return is_for_relay(session) ||
           report_faults(session, (MediaSection *)members->data, members->len, error);
}

static void free_message(gpointer message)
{
    gst_sdp_message_free(message);
}

McfecSession *session_read(const gchar *text, McfecParseFlags flags, GError **error)
{
    g_autoptr(McfecSession) session = g_atomic_rc_box_new0(McfecSession);
    g_autoptr(GArray) members = g_array_new(FALSE, FALSE, sizeof(MediaSection));
    g_autoptr(Secret) part = mime_body_find_part(text, MIME_TYPE_SDP);
    const gchar *sdp = part ? part : text;
    g_auto(GStrv) two = split_descriptions(sdp);

    session->text = g_strdup(text);
    session->flags = flags;
    session->messages = g_ptr_array_new_with_free_func(free_message);
    session->sections = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
    session->sources = g_ptr_array_new_with_free_func(source_flow_free);
    session->repairs = g_ptr_array_new_with_free_func(repair_flow_free);
    session->bearers = g_array_new(FALSE, FALSE, sizeof(McfecTmgi));
    session->warnings = g_ptr_array_new_with_free_func(g_free);
    return usage_info_read(session, text, error) &&
                   add_description(session, two ? two[0] : sdp, members, error) &&
                   (!two || add_description(session, two[1], members, error)) &&
                   put_together(session, members, error)
               ? g_steal_pointer(&session)
               : NULL;
}

McfecSession *mcfec_session_parse(const gchar *text, gsize size, McfecParseFlags flags,
                                  GError **error)
{
    g_autoptr(Secret) decoded =
        size <= MCFEC_SESSION_MAX_BYTES ? text_decode(text, size, NULL) : NULL;

    if (decoded)
        return session_read(decoded, flags, error);
    fail(error, "it is over the limit of %d KiB", MCFEC_SESSION_MAX_BYTES >> 10);
    return NULL;
}

gchar *mcfec_sdp_redact_keys(const gchar *text)
{
    g_autoptr(GRegex) secret = g_regex_new("(inline:|^k=|^a=key-mgmt *:)[^|;\\r\\n]*",
                                           G_REGEX_CASELESS | G_REGEX_MULTILINE, 0, NULL);
    /* Any long run of base64 in a=crypto, whose inline: may be missing or misspelt */
    g_autoptr(GRegex) bare =
        g_regex_new("(?:^[ \\t]*a *= *crypto|\\G(?!^))[^\\r\\n]*?\\K[a-z0-9+/]{20,}=*",
                    G_REGEX_CASELESS | G_REGEX_MULTILINE, 0, NULL);
    g_autoptr(Secret) rest = g_regex_replace(secret, text, -1, 0, "\\1hidden", 0, NULL);

    return g_regex_replace_literal(bare, rest, -1, 0, "hidden", 0, NULL);
}

gchar *mcfec_session_to_text(const McfecSession *session)
{
    g_autoptr(GString) all = g_string_new("");

    for (guint i = 0; i < session->messages->len; i++) {
        g_autofree gchar *text = gst_sdp_message_as_text(session->messages->pdata[i]);

        g_string_append(all, text);
    }
    return mcfec_sdp_redact_keys(all->str);
}
