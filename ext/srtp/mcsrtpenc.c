/**
 * SECTION:element-mcsrtpenc
 *
 * Encrypts RTP and RTCP as 3GPP TS 33.180 asks of a broadcast. Some packets carry the rollover
 * counter (RFC 4771), without which a receiver that joins after the sequence number has wrapped
 * could never decrypt.
 *
 * An index is never used twice under one key. If the stream's numbering starts over, the packets
 * are renumbered to follow on from the last.
 *
 * |[
 * gst-launch-1.0 audiotestsrc ! opusenc ! rtpopuspay ! mcsrtpenc key=$KEY mki=01 \
 *     ! udpsink host=127.0.0.1 port=5000
 * ]|
 */
#include "base.h"

enum {
    /* Fewer spent indexes in a row than this are taken for duplicates, and dropped. */
    REUSES_TO_RENUMBER = 16
};

typedef GstMcSrtp GstMcSrtpEnc;
typedef GstMcSrtpClass GstMcSrtpEncClass;

G_DEFINE_TYPE(GstMcSrtpEnc, gst_mc_srtp_enc, gst_mc_srtp_get_type())

static gint64 number_packet(GstMcSrtp *self, Stream *stream, Packet *p)
{
    const gboolean may_restart = stream->run != self->run || stream->reused >= REUSES_TO_RENUMBER;
    gint64 index = estimate_index(stream->highest, packet_sequence(p) + stream->offset);

    if (may_restart && index <= stream->highest) {
        index = stream->highest + 1;
        stream->offset = (guint16)(index - packet_sequence(p));
    }
    stream->run = self->run;
    self->renumbered += stream->offset != 0;
    GST_WRITE_UINT16_BE(p->data + 2, index);
    return index;
}

static gboolean process(GstMcSrtp *self, G_GNUC_UNUSED GstBuffer *buffer, Packet *p)
{
    const Key *key = g_ptr_array_index(self->keys, 0);
    const guint32 ssrc = packet_ssrc(p);
    Stream *stream = mc_srtp_obtain_stream(self, ssrc);
    srtp_t session = g_hash_table_lookup(key->sessions, GUINT_TO_POINTER(ssrc));

    if (!session) {
        session = session_new(&key->master, ssrc);
        if (!session) {
            self->invalid++;
            return FALSE;
        }
        g_hash_table_insert(key->sessions, GUINT_TO_POINTER(ssrc), session);
    }

    const gint64 index = p->is_rtcp ? -1 : number_packet(self, stream, p);
    const srtp_err_status_t status =
        packet_protect(p, session, &key->master, self->roc_interval, index);
    const gboolean spent = status_is_replay(status);

    if (status == srtp_err_status_ok)
        stream->highest = MAX(stream->highest, index);
    else
        ++*(spent ? &self->replayed : &self->invalid);
    if (!p->is_rtcp)
        stream->reused = spent ? stream->reused + 1 : 0;
    return status == srtp_err_status_ok;
}

static void gst_mc_srtp_enc_class_init(GstMcSrtpEncClass *klass)
{
    klass->process = process;
    mc_srtp_class_set_up(klass, TRUE);
    gst_element_class_set_static_metadata(GST_ELEMENT_CLASS(klass), "Mission-critical SRTP encoder",
                                          "Filter/Network/SRTP", "Encrypts RTP by 3GPP TS 33.180",
                                          "The gst-mcfec authors");
}

static void gst_mc_srtp_enc_init(G_GNUC_UNUSED GstMcSrtpEnc *self)
{
}
