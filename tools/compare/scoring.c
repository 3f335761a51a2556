/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/scoring.h"

#include "common/cli/cli.h"
#include "common/pipeline/clip_decoder.h"

#include <string.h>

static PictureSize size_of(const Baseline *b)
{
    return (PictureSize){ b->info.width, b->info.height };
}

static void score_against_source(FrameScore *score, const Baseline *b, GstBuffer *source,
                                 GstBuffer *picture)
{
    const Likeness luma = likeness_of_luma(&b->info, source, picture);

    score->source_psnr = luma.mse > 0 ? (float)psnr_of(luma.mse) : PERFECT_PSNR;
    score->source_ssim = (float)luma.ssim;
}

static void add_frame(Baseline *b, GstSample *source, GstSample *decoded, gint64 time_ns)
{
    FrameScore score = { .ssim = 1 };

    if (!b->caps) {
        b->caps = gst_caps_ref(gst_sample_get_caps(source));
        gst_video_info_from_caps(&b->info, b->caps);
    }
    score_against_source(&score, b, gst_sample_get_buffer(source), gst_sample_get_buffer(decoded));
    g_array_append_val(b->times_ns, time_ns);
    g_array_append_val(b->scores, score);
}

static gboolean measure_copy(Baseline *b, Decoder *decoder, GError **error)
{
    for (gint64 time_ns; (time_ns = decoder_next_ns(decoder)) >= 0;) {
        GstSample *decoded = decoder_show(decoder, time_ns);

        add_frame(b, decoded, decoded, time_ns);
    }
    return b->caps || cli_fail(error, "the video does not decode. A capture may need its --sdp, "
                                      "for the parameter sets");
}

static gboolean measure_encoding(Baseline *b, Decoder *decoder, GError **error)
{
    g_autoptr(FootageReader) reader = footage_reader_new(b->source);

    for (;;) {
        g_autoptr(GstSample) source = footage_read(reader, baseline_frames(b), error);

        if (!source)
            return !*error;

        const gint64 time_ns = (gint64)GST_BUFFER_PTS(gst_sample_get_buffer(source));
        GstSample *decoded = decoder_show(decoder, time_ns);
        if (!decoded)
            return cli_fail(error, "the encoded video did not decode");
        add_frame(b, source, decoded, time_ns);
    }
}

gboolean baseline_measure(Baseline *b, GError **error)
{
    g_autoptr(Decoder) decoder =
        decoder_new(b->clip, NULL, (PictureSize){ b->clip->width, b->clip->height }, error);

    b->times_ns = g_array_new(FALSE, FALSE, sizeof(gint64));
    b->scores = g_array_new(FALSE, FALSE, sizeof(FrameScore));
    return decoder && (b->source ? measure_encoding : measure_copy)(b, decoder, error) &&
           decoder_check(decoder, error);
}

void baseline_clear(Baseline *b)
{
    gst_clear_caps(&b->caps);
    g_clear_pointer(&b->times_ns, g_array_unref);
    g_clear_pointer(&b->scores, g_array_unref);
}

gint64 baseline_time_ns(const Baseline *b, guint frame)
{
    const gint64 *times_ns = (const gint64 *)b->times_ns->data;

    if (frame < baseline_frames(b))
        return times_ns[frame];
    return frame > 1 ? 2 * times_ns[frame - 1] - times_ns[frame - 2]
                     : times_ns[0] + b->clip->duration_ns;
}

typedef struct Player {
    Run *run;
    guint8 *is_damaged; /* for each GOP */
    guint gop;
    Decoder *decoder;        /* NULL if no GOP is damaged */
    Decoder *intact;         /* of the same clip, with no loss */
    gboolean owns_intact;    /* it is the first player with this clip */
    gint64 frozen_since_ns;  /* the first frame that it has missed, or -1 */
    GHashTable *late_frames; /* their times, which are the clip's */
    gint64 on_time_ns;       /* of the latest frame that was not late */
} Player;

typedef struct Scoring {
    Player *players;
    guint count;
    FootageReader *reader; /* NULL for a copy */
    GstBuffer *black;
    gboolean needs_every_picture;
} Scoring;

static void scoring_clear(Scoring *s)
{
    for (Player *p = s->players; p < s->players + s->count; p++) {
        g_free(p->is_damaged);
        g_clear_pointer(&p->late_frames, g_hash_table_unref);
        g_clear_pointer(&p->decoder, decoder_free);
        if (p->owns_intact)
            g_clear_pointer(&p->intact, decoder_free);
    }
    g_free(s->players);
    g_clear_pointer(&s->reader, footage_reader_free);
    gst_buffer_unref(s->black);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Scoring, scoring_clear)

static void set_gop(guint8 *packets, const Clip *clip, guint gop, guint8 value)
{
    const guint first = clip_gop(clip, gop)->first_packet;

    memset(packets + first, value, clip_gop_end(clip, gop) - first);
}

static guint8 *leave_all_out(const Clip *clip)
{
    return memset(g_malloc(clip->packets->len), TRUE, clip->packets->len);
}

/* A decoder hides a damaged key frame with the pictures before it, so it needs their GOP too. */
static gboolean open_lossy_decoder(Player *p, GError **error)
{
    const Clip *clip = p->run->clip;
    g_autofree guint8 *left_out = leave_all_out(clip);
    gboolean has_damage = FALSE;

    p->is_damaged = g_new0(guint8, clip->gops->len);
    p->late_frames = g_hash_table_new(g_int64_hash, g_int64_equal);
    for (guint gop = 0; gop < clip->gops->len; gop++) {
        const guint first = clip_gop(clip, gop)->first_packet, end = clip_gop_end(clip, gop);

        for (guint i = first; i < end; i++) {
            const ClipPacket *packet = clip_packet(clip, i);
            const gboolean is_late = p->run->outcome->is_late && p->run->outcome->is_late[i];

            if (is_late)
                g_hash_table_add(p->late_frames, (gpointer)&packet->pts_ns);
            left_out[i] = packet->flow == CLIP_VIDEO && p->run->outcome->delay_ns[i] < 0;
            p->is_damaged[gop] |= left_out[i] || is_late;
            if ((left_out[i] || is_late) && packet->pts_ns == clip_packet(clip, first)->pts_ns &&
                gop && !p->is_damaged[gop - 1])
                set_gop(left_out, clip, gop - 1, FALSE);
        }
        if (!p->is_damaged[gop])
            set_gop(left_out, clip, gop, TRUE);
        has_damage |= p->is_damaged[gop];
    }
    if (has_damage)
        p->decoder =
            decoder_new(clip, g_steal_pointer(&left_out), size_of(p->run->baseline), error);
    return p->decoder || !has_damage;
}

/* For `first` and all later players of its clip. */
static gboolean open_intact_decoder(const Scoring *s, Player *first, GError **error)
{
    const Clip *clip = first->run->clip;
    guint8 *left_out = leave_all_out(clip);

    for (const Player *p = first; p < s->players + s->count; p++)
        for (guint gop = 0; p->run->clip == clip && gop < clip->gops->len; gop++)
            if (p->is_damaged[gop] || s->needs_every_picture)
                set_gop(left_out, clip, gop, FALSE);
    first->owns_intact = TRUE;
    first->intact = decoder_new(clip, left_out, size_of(first->run->baseline), error);
    for (Player *p = first; p < s->players + s->count; p++)
        if (p->run->clip == clip)
            p->intact = first->intact;
    return first->intact != NULL;
}

static gboolean is_in_damaged_gop(Player *p, gint64 time_ns)
{
    const Clip *clip = p->run->clip;

    while (p->gop + 1 < clip->gops->len && clip_gop(clip, p->gop + 1)->pts_ns <= time_ns)
        p->gop++;
    return p->is_damaged[p->gop];
}

static GstBuffer *picture_at(const Scoring *s, Decoder *decoder, gint64 time_ns)
{
    GstSample *sample = decoder_show(decoder, time_ns);

    return sample ? gst_sample_get_buffer(sample) : s->black;
}

static void score_damaged_frame(const Scoring *s, const Player *p, guint frame, GstBuffer *source)
{
    Run *run = p->run;
    const Baseline *b = run->baseline;
    const gint64 time_ns = baseline_time_ns(b, frame);
    GstBuffer *intact = picture_at(s, p->intact, time_ns);

    run->picture = picture_at(s, p->decoder, p->on_time_ns);
    run->frame.is_frozen =
        decoder_shown_ns(p->decoder) <= (frame ? baseline_time_ns(b, frame - 1) : -1);

    const Likeness likeness = likeness_of(&b->info, intact, run->picture);
    run->frame.mse = (float)likeness.mse;
    run->frame.ssim = (float)likeness.ssim;
    if (likeness.mse > 0)
        score_against_source(&run->frame, b, source ? source : intact, run->picture);
}

static void add_to_score(Player *p, guint frame)
{
    const Baseline *b = p->run->baseline;
    const FrameScore *now = &p->run->frame;
    const gint64 time_ns = baseline_time_ns(b, frame), end_ns = baseline_time_ns(b, frame + 1);
    Score *score = &p->run->score;

    score->mse += (now->mse - score->mse) / (frame + 1);
    score->ssim += (now->ssim - score->ssim) / (frame + 1);
    score->source_psnr += (now->source_psnr - score->source_psnr) / (frame + 1);
    score->source_ssim += (now->source_ssim - score->source_ssim) / (frame + 1);
    score->damaged += ((now->mse > 0) - score->damaged) / (frame + 1);
    score->worst_source_ssim = MIN(score->worst_source_ssim, now->source_ssim);
    if (!now->is_frozen) {
        p->frozen_since_ns = -1;
        return;
    }
    if (p->frozen_since_ns < 0) {
        p->frozen_since_ns = time_ns;
        score->freezes++;
    }
    score->frozen_ns += end_ns - time_ns;
    score->longest_freeze_ns = MAX(score->longest_freeze_ns, end_ns - p->frozen_since_ns);
}

/* Sets `source` to the source's picture, if anyone needs it. */
static gboolean score_frame(const Scoring *s, guint frame, GstBuffer **source, GError **error)
{
    const gint64 time_ns = baseline_time_ns(s->players->run->baseline, frame);
    gboolean is_needed = s->needs_every_picture;

    for (Player *p = s->players; p < s->players + s->count; p++)
        is_needed |= is_in_damaged_gop(p, time_ns);
    if (is_needed && s->reader) {
        g_autoptr(GstSample) sample = footage_read(s->reader, frame, error);

        if (!sample)
            return *error ? FALSE : cli_fail(error, "the input has changed while it was read");
        *source = gst_buffer_ref(gst_sample_get_buffer(sample));
    } else if (s->needs_every_picture) {
        *source = gst_buffer_ref(picture_at(s, s->players->intact, time_ns));
    }
    for (Player *p = s->players; p < s->players + s->count; p++) {
        p->run->frame = g_array_index(p->run->baseline->scores, FrameScore, frame);
        if (!g_hash_table_contains(p->late_frames, &time_ns))
            p->on_time_ns = time_ns;
        if (p->is_damaged[p->gop])
            score_damaged_frame(s, p, frame, *source);
        else if (s->needs_every_picture)
            p->run->picture = picture_at(s, p->intact, time_ns);
        add_to_score(p, frame);
    }
    return TRUE;
}

gboolean scoring_run(Run *runs, guint count, frame_fn *on_frame, gpointer data, GError **error)
{
    const Baseline *b = runs->baseline;
    g_auto(Scoring)
        s = { g_new0(Player, count), count, b->source ? footage_reader_new(b->source) : NULL,
              picture_new_black(&b->info), on_frame != NULL };

    for (guint i = 0; i < count; i++) {
        s.players[i] = (Player){ &runs[i], .frozen_since_ns = -1, .on_time_ns = -1 };
        runs[i].score = (Score){ .worst_source_ssim = 1 };
        if (!open_lossy_decoder(&s.players[i], error))
            return FALSE;
    }
    for (Player *p = s.players; p < s.players + count; p++)
        if (!p->intact && (p->decoder || on_frame) && !open_intact_decoder(&s, p, error))
            return FALSE;
    for (guint frame = 0; frame < baseline_frames(b); frame++) {
        g_autoptr(GstBuffer) source = NULL;

        if (!score_frame(&s, frame, &source, error) ||
            (on_frame && !on_frame(data, frame, source, runs, error)))
            return FALSE;
    }
    return TRUE;
}
