/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcsrtpenc
 * @title: mcsrtpenc
 * @short_description: Encrypt RTP and RTCP
 *
 * Encrypts RTP and RTCP as 3GPP TS 33.180 asks of a broadcast. Some packets carry the rollover
 * counter (RFC 4771), without which a receiver that joins after the sequence number has wrapped
 * could never decrypt.
 *
 * With `gmk` and `user` in the place of `key`, it derives the key that a group gives that sender.
 *
 * An index is never used twice under one key. If the stream's numbering starts over, the packets
 * are renumbered to follow on from the last. Encoders that are given one GstContext of the type
 * `gst.mcsrtp.keyring`, before their first packet, keep that promise together.
 *
 * |[
 * gst-launch-1.0 audiotestsrc ! opusenc ! rtpopuspay ! mcsrtpenc key=$KEY mki=01 \
 *     ! udpsink host=127.0.0.1 port=5000
 * ]|
 */
#include "base.h"
#include "elements.h"
#include "keyring.h"

#include <string.h>

#define KEYRING_CONTEXT_TYPE "gst.mcsrtp.keyring"

enum {
    /* Fewer spent indexes in a row than this are taken for duplicates, and dropped. */
    REUSES_TO_RENUMBER = 16
};

/* Of one SSRC, under whichever key. */
typedef struct Numbering {
    gint64 highest; /* index, or -1 */
    guint16 offset; /* that is added to sequence numbers */
    guint reused;   /* packets in a row that came with a spent index */
    guint run;      /* the element's, as of the latest packet */
} Numbering;

typedef struct GstMcSrtpEnc {
    GstMcSrtp parent;

    Keyring *ring;  /* which never drops a key */
    const Key *key; /* in the ring */
    GHashTable *numberings;
} GstMcSrtpEnc;

typedef GstMcSrtpClass GstMcSrtpEncClass;

G_DEFINE_TYPE(GstMcSrtpEnc, gst_mc_srtp_enc, GST_TYPE_MC_SRTP)
GST_ELEMENT_REGISTER_DEFINE(mcsrtpenc, "mcsrtpenc", GST_RANK_NONE, gst_mc_srtp_enc_get_type())

static void set_key(GstMcSrtp *srtp, const MasterKey *key)
{
    GstMcSrtpEnc *self = (GstMcSrtpEnc *)srtp;

    g_mutex_lock(&self->ring->lock);
    self->key = keyring_add(self->ring, key);
    g_mutex_unlock(&self->ring->lock);
}

static void set_gmk(GstMcSrtp *srtp, const McfecGroupKey *gmk)
{
    MasterKey key;

    group_master_key(&key, gmk, srtp->settings.service,
                     mcfec_group_key_user_id(gmk, srtp->settings.user));
    set_key(srtp, &key);
    explicit_bzero(&key, sizeof(key));
}

static Keyring *keyring_of(GstContext *context)
{
    static GMutex lock;
    const GQuark quark = g_quark_from_static_string(KEYRING_CONTEXT_TYPE);

    g_mutex_lock(&lock);
    Keyring *ring = gst_mini_object_get_qdata(GST_MINI_OBJECT_CAST(context), quark);
    if (!ring)
        gst_mini_object_set_qdata(GST_MINI_OBJECT_CAST(context), quark, ring = keyring_new(),
                                  (GDestroyNotify)keyring_unref);
    g_mutex_unlock(&lock);
    return ring;
}

/* Once it has spent indexes, it must stay with the ring that knows them. */
static void set_context(GstElement *element, GstContext *context)
{
    GstMcSrtpEnc *self = (GstMcSrtpEnc *)element;

    g_mutex_lock(&self->parent.lock);
    if (gst_context_has_context_type(context, KEYRING_CONTEXT_TYPE) &&
        !self->parent.verdicts[VERDICT_PASSED]) {
        Keyring *old = self->ring;

        self->ring = keyring_ref(keyring_of(context));
        if (self->key)
            set_key(&self->parent, &self->key->master);
        keyring_unref(old);
    }
    g_mutex_unlock(&self->parent.lock);
    GST_ELEMENT_CLASS(gst_mc_srtp_enc_parent_class)->set_context(element, context);
}

static Numbering *obtain_numbering(GstMcSrtpEnc *self, guint32 ssrc)
{
    Numbering *n = g_hash_table_lookup(self->numberings, GUINT_TO_POINTER(ssrc));

    if (!n) {
        n = g_memdup2(&(Numbering){ .highest = -1 }, sizeof(*n));
        g_hash_table_insert(self->numberings, GUINT_TO_POINTER(ssrc), n);
    }
    return n;
}

static gint64 number_packet(GstMcSrtp *self, Numbering *n, Packet *p)
{
    const gboolean may_restart = n->run != self->run || n->reused >= REUSES_TO_RENUMBER;
    gint64 index = estimate_index(n->highest, packet_sequence(p) + n->offset);

    if (may_restart && index <= n->highest) {
        index = n->highest + 1;
        n->offset = (guint16)(index - packet_sequence(p));
        GST_DEBUG_OBJECT(self, "SSRC %08x restarts: seqnum %u is spent, and becomes %u",
                         packet_ssrc(p), packet_sequence(p), (guint16)index);
    }
    n->run = self->run;
    self->renumbered += n->offset != 0;
    GST_WRITE_UINT16_BE(p->data + 2, index);
    return index;
}

static srtp_err_status_t protect(GstMcSrtpEnc *self, CryptoContext *context, Packet *p)
{
    const guint roc_interval = srtp_settings_roc_interval(&self->parent.settings);

    if (p->is_rtcp)
        return packet_protect(p, context, &self->key->master, roc_interval, -1);

    Numbering *n = obtain_numbering(self, packet_ssrc(p));
    /* Another encoder of the ring may have gone further. */
    n->highest = MAX(n->highest, context->highest);

    const srtp_err_status_t status = packet_protect(p, context, &self->key->master, roc_interval,
                                                    number_packet(&self->parent, n, p));
    n->highest = MAX(n->highest, context->highest);
    n->reused = status_is_replay(status) ? n->reused + 1 : 0;
    return status;
}

static Verdict process(GstMcSrtp *srtp, G_GNUC_UNUSED GstBuffer *buffer, Packet *p)
{
    GstMcSrtpEnc *self = (GstMcSrtpEnc *)srtp;
    const guint32 ssrc = packet_ssrc(p);

    g_mutex_lock(&self->ring->lock);
    CryptoContext *context = key_find_context(self->key, ssrc);
    if (!context && (context = crypto_context_new(&self->key->master, ssrc)))
        key_take_context(self->key, ssrc, context);

    const srtp_err_status_t status = context ? protect(self, context, p) : srtp_err_status_fail;
    g_mutex_unlock(&self->ring->lock);
    if (status == srtp_err_status_ok)
        return VERDICT_PASSED;
    return status_is_replay(status) ? VERDICT_REPLAYED : VERDICT_INVALID;
}

static void finalize(GObject *object)
{
    GstMcSrtpEnc *self = (GstMcSrtpEnc *)object;

    keyring_unref(self->ring);
    g_hash_table_unref(self->numberings);
    G_OBJECT_CLASS(gst_mc_srtp_enc_parent_class)->finalize(object);
}

static void gst_mc_srtp_enc_class_init(GstMcSrtpEncClass *klass)
{
    GST_DEBUG_CATEGORY_INIT(klass->category, "mcsrtpenc", 0, "Mission-critical SRTP encoder");
    G_OBJECT_CLASS(klass)->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->set_context = set_context;
    klass->set_key = set_key;
    klass->set_gmk = set_gmk;
    klass->process = process;
    mc_srtp_class_set_role(klass, TRUE);
    gst_element_class_set_static_metadata(GST_ELEMENT_CLASS(klass), "Mission-critical SRTP encoder",
                                          "Filter/Network/SRTP", "Encrypts RTP by 3GPP TS 33.180",
                                          "The gst-mcfec authors");
}

static void gst_mc_srtp_enc_init(GstMcSrtpEnc *self)
{
    self->ring = keyring_new();
    self->numberings = g_hash_table_new_full(NULL, NULL, NULL, g_free);
}
