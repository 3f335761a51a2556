/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "profile.h"

#include "support/secret.h"
#include "util/rtp.h"

#include <gst/gst.h>
#include <string.h>

enum {
    SHA1_TAG_BYTES = 10,
    SHORT_TAG_BYTES = 4,
    /* libsrtp's most: a minute of 500 packets a second, so no recovered packet is too old. */
    REPLAY_WINDOW = 0x7fff,
};

const gchar *master_key_parse(MasterKey *key, Cipher cipher, const gchar *hex, const gchar *mki_hex)
{
    *key = (MasterKey){ .cipher = cipher };
    if (!hex || !*hex)
        return "no key is set, and nothing is sent or taken in the clear";
    if (hex_parse(key->bytes, MAX_KEY_BYTES, hex) != (cipher == CIPHER_GCM ? 28 : 30))
        return cipher == CIPHER_GCM ? "key must be 56 hex digits: 16 bytes of key and 12 of salt"
                                    : "key must be 60 hex digits: 16 bytes of key and 14 of salt";

    const gssize mki_size = hex_parse(key->mki, MAX_MKI_BYTES, mki_hex);
    key->mki_size = MAX(mki_size, 0);
    return mki_size < 0 ? "mki must be pairs of hex digits, for at most 128 bytes" : NULL;
}

gboolean master_key_is_same(const MasterKey *a, const MasterKey *b)
{
    return a->cipher == b->cipher && memcmp(a->bytes, b->bytes, sizeof(a->bytes)) == 0;
}

gboolean master_key_has_mki(const MasterKey *key, const guint8 *mki, gsize size)
{
    return key->mki_size == size && memcmp(key->mki, mki, size) == 0;
}

CryptoContext *crypto_context_new(const MasterKey *key, guint32 ssrc)
{
    guint8 bytes[SRTP_MAX_KEY_LEN] = { 0 };
    srtp_policy_t policy = { .ssrc = { ssrc_specific, ssrc },
                             .key = memcpy(bytes, key->bytes, sizeof(key->bytes)),
                             .window_size = REPLAY_WINDOW };
    CryptoContext *context = g_new(CryptoContext, 1);

    if (key->cipher == CIPHER_GCM)
        srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
    else
        srtp_crypto_policy_set_aes_cm_128_hmac_sha1_80(&policy.rtp);
    policy.rtcp = policy.rtp;
    /* RFC 4568 clause 6.2.2: SRTCP keeps the long tag. */
    if (key->cipher == CIPHER_CM_SHA1_32)
        srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32(&policy.rtp);
    context->highest = -1;
    if (srtp_create(&context->srtp, &policy) != srtp_err_status_ok)
        g_clear_pointer(&context, g_free);
    explicit_bzero(bytes, sizeof(bytes));
    return context;
}

void crypto_context_free(CryptoContext *context)
{
    srtp_dealloc(context->srtp);
    g_free(context);
}

gboolean packet_has_header(const Packet *p)
{
    return p->size >= (p->is_rtcp ? 8 : 12) && p->size <= G_MAXUINT16 && p->data[0] >> 6 == 2;
}

guint32 packet_ssrc(const Packet *p)
{
    return GST_READ_UINT32_BE(p->data + (p->is_rtcp ? 4 : 8));
}

guint16 packet_sequence(const Packet *p)
{
    return rtp_sequence(p->data);
}

gint64 estimate_index(gint64 highest, guint16 sequence)
{
    const gint64 index = highest + (gint16)(guint16)(sequence - highest);

    return highest < 0 || index < 0 ? sequence : index;
}

static gboolean carries_roc(const Packet *p, guint roc_interval)
{
    return !p->is_rtcp && roc_interval && packet_sequence(p) % roc_interval == 0;
}

/* The fields go last with GCM, whose tag is part of the ciphertext, and else before the tag. */
static gsize bytes_after_fields(const Packet *p, const MasterKey *key)
{
    if (key->cipher == CIPHER_GCM)
        return 0;
    return key->cipher == CIPHER_CM_SHA1_32 && !p->is_rtcp ? SHORT_TAG_BYTES : SHA1_TAG_BYTES;
}

typedef srtp_err_status_t SrtpFunction(srtp_t session, void *data, int *size);

static srtp_err_status_t apply(SrtpFunction *function, Packet *p, CryptoContext *context,
                               gint64 index)
{
    int size = (int)p->size;

    if (!p->is_rtcp)
        srtp_set_stream_roc(context->srtp, packet_ssrc(p), (guint32)(index >> 16));

    const srtp_err_status_t status = function(context->srtp, p->data, &size);
    if (status == srtp_err_status_ok && !p->is_rtcp)
        context->highest = MAX(context->highest, index);
    p->size = size;
    return status;
}

srtp_err_status_t packet_protect(Packet *p, CryptoContext *context, const MasterKey *key,
                                 guint roc_interval, gint64 index)
{
    const srtp_err_status_t status =
        apply(p->is_rtcp ? srtp_protect_rtcp : srtp_protect, p, context, index);

    if (status != srtp_err_status_ok)
        return status;

    const gsize added = key->mki_size + (carries_roc(p, roc_interval) ? ROC_BYTES : 0);
    guint8 *fields = p->data + p->size - bytes_after_fields(p, key);
    memmove(fields + added, fields, bytes_after_fields(p, key));
    memcpy(fields, key->mki, key->mki_size);
    memcpy(fields + key->mki_size, &(guint32){ GUINT32_TO_BE(index >> 16) }, added - key->mki_size);
    p->size += added;
    return status;
}

gboolean packet_strip_fields(Packet *p, const MasterKey *key, guint roc_interval, gint64 *index)
{
    const gsize added = key->mki_size + (carries_roc(p, roc_interval) ? ROC_BYTES : 0);

    if (p->size < 12 + added + bytes_after_fields(p, key))
        return FALSE;

    guint8 *fields = p->data + p->size - bytes_after_fields(p, key) - added;
    if (!master_key_has_mki(key, fields, key->mki_size))
        return FALSE;
    if (added > key->mki_size) {
        guint32 roc;

        memcpy(&roc, fields + key->mki_size, sizeof(roc));
        *index = (gint64)GUINT32_FROM_BE(roc) << 16 | packet_sequence(p);
    }
    memmove(fields, fields + added, bytes_after_fields(p, key));
    p->size -= added;
    return TRUE;
}

srtp_err_status_t packet_unprotect(Packet *p, CryptoContext *context, gint64 index)
{
    return apply(p->is_rtcp ? srtp_unprotect_rtcp : srtp_unprotect, p, context, index);
}
