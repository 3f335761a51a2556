/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcsrtpdec
 * @title: mcsrtpdec
 * @short_description: Decrypt RTP and RTCP
 *
 * Decrypts what mcsrtpenc sends. A receiver that joins late starts at the next packet that carries
 * the rollover counter. A packet changes nothing until it has authenticated, and the replay window
 * is long enough for any packet that FEC recovers. With `gmk` in the place of `key`, it derives
 * the key of each sender of a group as that is heard.
 *
 * |[
 * gst-launch-1.0 udpsrc port=5000 caps="application/x-srtp,encoding-name=OPUS,clock-rate=48000" \
 *     ! mcsrtpdec key=$KEY mki=01 ! rtpjitterbuffer ! rtpopusdepay ! opusdec ! autoaudiosink
 * ]|
 */
#include "base.h"
#include "elements.h"
#include "keyring.h"
#include "support/secret.h"
#include "util/big_endian.h"

/* Under one key. To forget one would let its packets be replayed. */
#define MAX_SSRCS 1024
/* Recovered packets may come under an earlier key, and a receiver may be told the next early. */
#define KEPT_KEYS 4
/* Beyond those that a late joiner drops while it waits for the rollover counter. */
#define FAILURES_TO_WARN 16

/* Anyone can send new SSRCs, so they share a fixed number of searches for the counter. */
#define SEARCHES 251

typedef struct Search {
    guint32 ssrc; /* that last failed */
    guint guesses;
} Search;

typedef struct GstMcSrtpDec {
    GstMcSrtp parent;

    Keyring *ring;
    GPtrArray *groups;   /* the newest first */
    const Group *heard;  /* the one that last opened a packet */
    GHashTable *highest; /* the index of each SSRC, under whichever key */
    gboolean crowded;    /* an SSRC has been refused as one too many */
    guint failures;      /* to authenticate, in a row */
    Search searches[SEARCHES];
    gboolean warned_of_key;
} GstMcSrtpDec;

typedef GstMcSrtpClass GstMcSrtpDecClass;

G_DEFINE_TYPE(GstMcSrtpDec, gst_mc_srtp_dec, GST_TYPE_MC_SRTP)
GST_ELEMENT_REGISTER_DEFINE(mcsrtpdec, "mcsrtpdec", GST_RANK_NONE, gst_mc_srtp_dec_get_type())

static gboolean is_forgotten(gpointer ssrc, G_GNUC_UNUSED gpointer highest, gpointer ring)
{
    return !keyring_knows(ring, GPOINTER_TO_UINT(ssrc));
}

static void set_key(GstMcSrtp *srtp, const MasterKey *key)
{
    GstMcSrtpDec *self = (GstMcSrtpDec *)srtp;

    keyring_add(self->ring, key);
    keyring_keep_newest(self->ring, KEPT_KEYS);
    if (g_hash_table_size(self->highest) > MAX_SSRCS)
        g_hash_table_foreach_remove(self->highest, is_forgotten, self->ring);
    self->crowded = self->warned_of_key = FALSE;
    self->failures = 0;
}

/* The one in use stays, however many others are set. */
static void set_gmk(GstMcSrtp *srtp, const McfecGroupKey *gmk)
{
    GstMcSrtpDec *self = (GstMcSrtpDec *)srtp;
    GPtrArray *groups = self->groups;
    Group *group = NULL;

    for (guint i = 0; !group && i < groups->len; i++)
        if (group_has_key(groups->pdata[i], gmk, srtp->settings.service))
            group = g_ptr_array_steal_index(groups, i);
    g_ptr_array_insert(groups, 0, group ? group : group_new(gmk, srtp->settings.service));
    for (guint i = 0; i < groups->len; i++)
        group_set_talker(groups->pdata[i], srtp->settings.user);
    if (groups->len > KEPT_KEYS)
        g_ptr_array_remove_index(groups, KEPT_KEYS - (groups->pdata[KEPT_KEYS] == self->heard));
    self->warned_of_key = FALSE;
    self->failures = 0;
}

static void remove_key(GstMcSrtpDec *self, const gchar *id_hex)
{
    const SrtpSettings *settings = &self->parent.settings;
    guint8 id[MAX_MKI_BYTES], set[MAX_MKI_BYTES];
    const gssize size = hex_parse(id, sizeof(id), id_hex);

    g_mutex_lock(&self->parent.lock);
    const gchar *set_id =
        srtp_settings_have_gmk(settings) ? settings->gmk_id_hex : settings->mki_hex;
    self->parent.key_is_removed |=
        size >= 0 && hex_parse(set, sizeof(set), set_id) == size && !memcmp(set, id, size);
    for (guint i = self->groups->len; i-- > 0;)
        if (size == sizeof(guint32) && group_id(self->groups->pdata[i]) == read_be32(id))
            g_ptr_array_remove_index(self->groups, i);
    for (guint i = self->ring->keys->len; i-- > 0;)
        if (size >= 0 && master_key_has_mki(&((Key *)self->ring->keys->pdata[i])->master, id, size))
            g_ptr_array_remove_index(self->ring->keys, i);
    if (!g_ptr_array_find(self->groups, self->heard, NULL))
        self->heard = NULL;
    g_mutex_unlock(&self->parent.lock);
}

static gboolean has_room(GstMcSrtpDec *self, const Key *key)
{
    if (g_hash_table_size(key->contexts) == MAX_SSRCS && self->parent.settings.forgets_ssrcs) {
        const guint32 ssrc = key_forget_stalest(key);

        if (!keyring_knows(self->ring, ssrc))
            g_hash_table_remove(self->highest, GUINT_TO_POINTER(ssrc));
    }
    if (g_hash_table_size(key->contexts) < MAX_SSRCS)
        return TRUE;
    if (!self->crowded)
        self->parent.warning = "Dropping new streams: one key serves at most " G_STRINGIFY(
            MAX_SSRCS) " SSRCs. Change the key.";
    self->crowded = TRUE;
    return FALSE;
}

/* With a guessed_index of -1, the index is estimated as in RFC 3711 appendix A. */
static srtp_err_status_t try_key(GstMcSrtpDec *self, const Key *key, Packet *p,
                                 gint64 guessed_index)
{
    const guint32 ssrc = packet_ssrc(p);
    gint64 *highest = g_hash_table_lookup(self->highest, GUINT_TO_POINTER(ssrc));
    gint64 index = p->is_rtcp ? -1 : estimate_index(highest ? *highest : -1, packet_sequence(p));

    if (guessed_index >= 0)
        index = guessed_index;
    if (!packet_strip_fields(p, &key->master, self->parent.settings.roc_interval, &index))
        return srtp_err_status_bad_mki;

    CryptoContext *kept = key_find_context(key, ssrc);
    CryptoContext *context = kept ? kept : crypto_context_new(&key->master, ssrc);
    if (!context)
        return srtp_err_status_alloc_fail;

    srtp_err_status_t status = packet_unprotect(p, context, index);
    if (status == srtp_err_status_ok && !kept && !has_room(self, key))
        status = srtp_err_status_alloc_fail;
    if (status != srtp_err_status_ok) {
        if (!kept)
            crypto_context_free(context);
        return status;
    }

    context->heard = self->parent.verdicts[VERDICT_PASSED];
    if (!kept)
        key_take_context(key, ssrc, context);
    if (!highest)
        g_hash_table_insert(self->highest, GUINT_TO_POINTER(ssrc),
                            g_memdup2(&index, sizeof(index)));
    else if (!p->is_rtcp)
        *highest = kept ? MAX(*highest, index) : index; /* a new key may start over */
    return status;
}

/* Each form of each GMK comes first, and then the keys. */
static srtp_err_status_t try_nth(GstMcSrtpDec *self, guint n, Packet *p)
{
    if (n >= GROUP_FORMS * self->groups->len)
        return try_key(self, self->ring->keys->pdata[n - GROUP_FORMS * self->groups->len], p, -1);

    Group *group = self->groups->pdata[n / GROUP_FORMS];
    const srtp_err_status_t status = group_unprotect(group, p, n % GROUP_FORMS);
    if (status == srtp_err_status_ok)
        self->heard = group;
    return status;
}

static Search *search_of(GstMcSrtpDec *self, const Packet *p)
{
    return &self->searches[packet_ssrc(p) % SEARCHES];
}

/* If no packet has the counter, a receiver that joins late, or misses 32,768 packets in a row, can
 * only guess. It tries one value for each packet, and goes over the near ones most often. It never
 * guesses an index that it has passed, so an old packet cannot be played again. */
static gboolean guesses_counter(GstMcSrtpDec *self, Packet *p)
{
    if (self->parent.settings.roc_interval || p->is_rtcp || !self->ring->keys->len)
        return FALSE;

    const gint64 *highest = g_hash_table_lookup(self->highest, GUINT_TO_POINTER(packet_ssrc(p)));
    const gint64 known = highest ? *highest : -1;
    const guint32 nearest =
        known < 0 ? 1 : (guint32)(known >> 16) + (packet_sequence(p) <= (guint16)known);
    Search *search = search_of(self, p);
    const guint turn = ++search->guesses;
    const guint32 roc = nearest + turn - (1U << (g_bit_storage(turn) - 1));

    search->ssrc = packet_ssrc(p);
    return try_key(self, self->ring->keys->pdata[0], p, (gint64)roc << 16 | packet_sequence(p)) ==
           srtp_err_status_ok;
}

static Verdict note_success(GstMcSrtpDec *self, const Packet *p)
{
    Search *search = search_of(self, p);

    if (!p->is_rtcp && search->ssrc == packet_ssrc(p))
        search->guesses = 0;
    self->failures = 0;
    return VERDICT_PASSED;
}

static void note_failure(GstMcSrtpDec *self)
{
    if (++self->failures <=
            FAILURES_TO_WARN + 2 * srtp_settings_roc_interval(&self->parent.settings) ||
        self->warned_of_key)
        return;
    self->parent.warning =
        self->groups->len
            ? "Dropping packets that fail authentication. The sender may have another GMK or "
              "none, or another service. If its MKI is short, name it as the user."
            : "Dropping packets that fail authentication. The sender may have another key: "
              "check the key file or, if it has restarted, get its new SDP.";
    self->warned_of_key = TRUE;
}

static Verdict process(GstMcSrtp *srtp, GstBuffer *buffer, Packet *p)
{
    GstMcSrtpDec *self = (GstMcSrtpDec *)srtp;
    const gsize size = p->size;
    gboolean replayed = FALSE;

    for (guint i = 0; i < GROUP_FORMS * self->groups->len + self->ring->keys->len; i++) {
        const srtp_err_status_t status = try_nth(self, i, p);

        if (status == srtp_err_status_ok)
            return note_success(self, p);
        replayed |= status_is_replay(status);
        /* libsrtp decrypts in place even when it then refuses the packet. */
        if (status != srtp_err_status_bad_mki)
            p->size = gst_buffer_extract(buffer, 0, p->data, size);
    }
    if (guesses_counter(self, p))
        return note_success(self, p);
    if (!replayed)
        note_failure(self);
    return replayed ? VERDICT_REPLAYED : VERDICT_UNAUTHENTICATED;
}

static void finalize(GObject *object)
{
    GstMcSrtpDec *self = (GstMcSrtpDec *)object;

    keyring_unref(self->ring);
    g_ptr_array_unref(self->groups);
    g_hash_table_unref(self->highest);
    G_OBJECT_CLASS(gst_mc_srtp_dec_parent_class)->finalize(object);
}

static void gst_mc_srtp_dec_class_init(GstMcSrtpDecClass *klass)
{
    GST_DEBUG_CATEGORY_INIT(klass->category, "mcsrtpdec", 0, "Mission-critical SRTP decoder");
    G_OBJECT_CLASS(klass)->finalize = finalize;
    klass->set_key = set_key;
    klass->set_gmk = set_gmk;
    klass->process = process;
    mc_srtp_class_set_role(klass, FALSE);

    /**
     * GstMcSrtpDec::remove-key:
     * @self: the decoder
     * @id: an MKI or a GMK-ID, in hex
     *
     * Drops the keys that have this name, so that no more packets are taken under them.
     */
    g_signal_new_class_handler("remove-key", G_TYPE_FROM_CLASS(klass),
                               G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, G_CALLBACK(remove_key), NULL,
                               NULL, NULL, G_TYPE_NONE, 1, G_TYPE_STRING);
    gst_element_class_set_static_metadata(GST_ELEMENT_CLASS(klass), "Mission-critical SRTP decoder",
                                          "Filter/Network/SRTP", "Decrypts RTP by 3GPP TS 33.180",
                                          "The gst-mcfec authors");
}

static void gst_mc_srtp_dec_init(GstMcSrtpDec *self)
{
    self->ring = keyring_new();
    self->groups = g_ptr_array_new_with_free_func((GDestroyNotify)group_free);
    self->highest = g_hash_table_new_full(NULL, NULL, NULL, g_free);
}
