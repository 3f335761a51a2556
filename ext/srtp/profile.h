/* SRTP as 3GPP TS 33.180 clause 7.5 has it. libsrtp does the cryptography. It has no RFC 4771, so
 * the rollover counter and the MKI, which nothing authenticates directly, are handled around it. */
#pragma once

#include <glib.h>
#include <srtp2/srtp.h>

enum {
    MAX_KEY_BYTES = 30,
    MAX_MKI_BYTES = 128,
    ROC_BYTES = 4,
    /* The room that protecting a packet needs after it. */
    MAX_GROWTH_BYTES = SRTP_MAX_TRAILER_LEN + MAX_MKI_BYTES + ROC_BYTES + 4,
};

typedef enum Cipher {
    CIPHER_GCM,
    CIPHER_CM_SHA1,
} Cipher;

typedef struct MasterKey {
    Cipher cipher;
    guint8 bytes[MAX_KEY_BYTES]; /* the key, then the salt */
    guint8 mki[MAX_MKI_BYTES];
    gsize mki_size;
} MasterKey;

/* Returns NULL, or a sentence that says what is wrong without quoting the key. */
const gchar *master_key_parse(MasterKey *key, Cipher cipher, const gchar *hex,
                              const gchar *mki_hex);

/* Whether they would encrypt alike, whatever their MKIs. */
gboolean master_key_is_same(const MasterKey *a, const MasterKey *b);

gboolean master_key_has_mki(const MasterKey *key, const guint8 *mki, gsize size);

void wipe(gpointer secret, gsize size);

/* A libsrtp session for one SSRC, or NULL. */
srtp_t session_new(const MasterKey *key, guint32 ssrc);

typedef struct Packet {
    guint8 *data;
    gsize size;
    gboolean is_rtcp;
} Packet;

gboolean packet_has_header(const Packet *p);
guint32 packet_ssrc(const Packet *p);
guint16 packet_sequence(const Packet *p);

/* The index nearest to `highest` that has this sequence number (RFC 3711 clause 3.3.1). */
gint64 estimate_index(gint64 highest, guint16 sequence);

/* Whether libsrtp refused an index that is used, or too old for it to know. */
static inline gboolean status_is_replay(srtp_err_status_t status)
{
    return status == srtp_err_status_replay_fail || status == srtp_err_status_replay_old ||
           status == srtp_err_status_pkt_idx_old;
}

/* Both work in place, and leave nothing of use if they fail. */
srtp_err_status_t packet_protect(Packet *p, srtp_t session, const MasterKey *key,
                                 guint roc_interval, gint64 index);
srtp_err_status_t packet_unprotect(Packet *p, srtp_t session, gint64 index);

/* Takes out the MKI, and the counter if the packet has one. Returns FALSE for another key's MKI. */
gboolean packet_strip_fields(Packet *p, const MasterKey *key, guint roc_interval, gint64 *index);
