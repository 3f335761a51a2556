/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/description.h"

#include "common/text/output_file.h"
#include "send/media.h"
#include "support/endpoint.h"
#include "support/session_files.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    /* For listeners to read an announcement again, before a map names its new sections */
    REREAD_MS = 400
};

static McfecSession *parse_announcement(const char *text, GError **error)
{
    return text ? mcfec_session_parse(text, strlen(text), MCFEC_PARSE_HAS_GMK, error) : NULL;
}

static gboolean has_same_text(const McfecSession *a, const McfecSession *b)
{
    g_autofree char *first = mcfec_session_to_text(a);
    g_autofree char *second = mcfec_session_to_text(b);

    return g_str_equal(first, second);
}

static gboolean check_control(const SendOptions *o, const McfecSession *announcement,
                              GError **error)
{
    const McfecEndpoint *maps = &announcement->subchannel->endpoint;

    return !o->signalling.control || endpoint_is_same(&o->control, maps) ||
           cli_fail(error, "its maps go to %s port %u, and not where --control says",
                    GST_STR_NULL(maps->address), maps->port);
}

static gboolean check_area(const Signalling *s, const char *announcement, GError **error)
{
    g_autofree char *area = g_strdup_printf(">\\s*%04x\\s*</\\S*area-id>", s->service_area);

    return !s->names_area || g_regex_match_simple(area, announcement, G_REGEX_CASELESS, 0) ||
           cli_fail(error, "it does not name the --service-area %d", s->service_area);
}

/* Sets each of the offer's media's keys, and gives their flow IDs. */
static void take_announced_flows(McfecOffer *offer, gint *ids, const McfecSession *announcement,
                                 const McfecSubchannel *call)
{
    for (guint i = 0, taken = 0; i < announcement->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(announcement, i);

        if (flow->number && (flow->number == call->lines[MCFEC_SLOT_VIDEO] ||
                             flow->number == call->lines[MCFEC_SLOT_AUDIO])) {
            ids[taken] = flow->id;
            offer->media[taken++].key_hex = flow->crypto.keys[0].hex;
        }
    }
}

/* The standard's announcement declares one code for all its calls. */
static void take_announced_code(McfecRepairOffer *repair, const McfecSession *announcement)
{
    const McfecRepairFlow *first =
        announcement && announcement->subchannel && announcement->repairs->len
            ? mcfec_session_get_repair(announcement, 0)
            : NULL;

    if (first && repair->symbol_bytes && first->symbol_bytes &&
        first->window_ms == repair->window_ms)
        repair->symbol_bytes = first->symbol_bytes;
}

/* The rate that is announced is a peak, which the sink would keep to all the time. */
static char *describe_for_sink(McfecOffer offer, GError **error)
{
    offer.repair.bitrate = 0;
    return mcfec_offer_to_sdp(&offer, error);
}

/* Sections that were announced before may have other flow IDs than the standard's. */
static char *renumber_flows(char *sdp, const McfecOffer *offer, const gint *ids)
{
    for (guint i = 0; sdp && i < offer->media_count; i++) {
        g_autofree char *old = sdp;
        g_autofree char *pattern =
            g_strdup_printf("(?<=[:,] )\\d+(?==\\S+/%u\\b)", offer->port + 2 * i);
        g_autofree char *id = g_strdup_printf("%d", ids[i]);
        g_autoptr(GRegex) entry = g_regex_new(pattern, 0, 0, NULL);

        sdp = g_regex_replace_literal(entry, old, -1, 0, id, 0, NULL);
    }
    return sdp;
}

static char *join_bearer(const SendOptions *o, McfecOffer offer, MapSender **map_sender,
                         GError **error)
{
    g_autofree char *old_text =
        g_file_test(o->sdp, G_FILE_TEST_IS_REGULAR) ? session_read_sdp(o->sdp, NULL, NULL) : NULL;
    g_autoptr(McfecSession) old = parse_announcement(old_text, NULL);
    g_autoptr(GError) cause = NULL;
    McfecMapMessage map;
    gint ids[G_N_ELEMENTS(offer.media)] = { 0 };

    if (offer.is_strict)
        take_announced_code(&offer.repair, old);

    g_autofree char *text = mcfec_offer_announce(&offer, old, &o->control, &map, &cause);
    g_autoptr(McfecSession) announcement = parse_announcement(text, &cause);
    if (!announcement || !check_control(o, announcement, &cause) ||
        !check_area(&o->signalling, text, &cause)) {
        cli_fail(error,
                 "cannot share the announcement \"%s\": %s. Name another file with --sdp, or "
                 "remove that one",
                 o->sdp, cause->message);
        return NULL;
    }

    const gboolean is_new = !(old && has_same_text(old, announcement));
    if (!(*map_sender = map_sender_new(o, announcement, &map, error)) ||
        (is_new && !output_file_write_sdp(o->sdp, text, error)))
        return NULL;
    g_usleep(is_new && old ? 1000 * REREAD_MS : 0);
    take_announced_flows(&offer, ids, announcement, &map.subchannel);
    return renumber_flows(describe_for_sink(offer, error), &offer, ids);
}

/* Talkers who start together take turns at the file. It is replaced, so its folder is what they
 * lock. */
static char *announce(const SendOptions *o, const McfecOffer *offer, MapSender **map_sender,
                      GError **error)
{
    g_autofree char *path = g_path_get_dirname(o->sdp);
    const int folder = open(path, O_RDONLY | O_CLOEXEC);

    if (folder >= 0)
        flock(folder, LOCK_EX);

    char *sdp = join_bearer(o, *offer, map_sender, error);
    if (folder >= 0)
        close(folder);
    return sdp;
}

char *description_publish(const SendOptions *o, const Input *input, MapSender **map_sender,
                          GError **error)
{
    McfecOffer offer = media_offer(o, input);

    if (o->signalling.group)
        return announce(o, &offer, map_sender, error);

    g_autofree char *sdp = mcfec_offer_to_sdp(&offer, error);
    if (!sdp || !output_file_write_sdp(o->sdp, sdp, error))
        return NULL;
    return offer.repair.bitrate ? describe_for_sink(offer, error) : g_steal_pointer(&sdp);
}
