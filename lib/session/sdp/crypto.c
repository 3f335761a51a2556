/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/crypto.h"

#include "support/secret.h"

#include <string.h>

#define INLINE "inline:"

/* VALUE:LENGTH, where the value is in decimal and may be wider than any integer. */
static gchar *read_mki(const gchar *text)
{
    const gchar *colon = strchr(text, ':');
    guchar bytes[128] = { 0 };
    guint64 size;

    if (colon == text || !g_ascii_string_to_unsigned(colon + 1, 10, 1, sizeof(bytes), &size, NULL))
        return NULL;
    for (; text < colon; text++) {
        guint carry = g_ascii_digit_value(*text);

        for (gsize i = size; g_ascii_isdigit(*text) && i-- > 0; carry >>= 8)
            bytes[i] = (guchar)(carry += 10 * bytes[i]);
        if (carry)
            return NULL;
    }
    return hex_of(bytes, size);
}

/* A number of packets, or 2^N (RFC 4568 clause 6.1). Returns 0 for anything else. */
static guint64 read_lifetime(const gchar *text)
{
    const gboolean is_power = g_str_has_prefix(text, "2^");
    guint64 number;

    if (!g_ascii_string_to_unsigned(text + (is_power ? 2 : 0), 10, 0, is_power ? 63 : G_MAXUINT64,
                                    &number, NULL))
        return 0;
    return is_power ? G_GUINT64_CONSTANT(1) << number : number;
}

gsize crypto_key_bytes(const gchar *suite)
{
    return g_str_equal(suite, MCFEC_CRYPTO_GCM) ? 28 : 30;
}

static gboolean read_key(McfecCryptoKey *key, const gchar *suite, const gchar *text, guint line,
                         GError **error)
{
    gsize size;

    if (g_ascii_strncasecmp(text, INLINE, strlen(INLINE)) != 0)
        return fail_at(error, line, "expected a key, as inline:BASE64");

    g_auto(GStrv) parts = g_strsplit(text + strlen(INLINE), "|", 0);
    g_autofree gchar *padded = g_strconcat(parts[0] ? parts[0] : "", "==", NULL);
    padded[strlen(padded) / 4 * 4] = '\0';

    g_autofree guchar *bytes = g_base64_decode(padded, &size);
    if (size != crypto_key_bytes(suite))
        return fail_at(error, line, "the key and salt have %u bytes, and %s needs %u", (guint)size,
                       suite, (guint)crypto_key_bytes(suite));
    key->hex = hex_of(bytes, size);
    for (gchar **part = parts + 1; *part && !key->mki_hex; part++) {
        if (!strchr(*part, ':')) {
            key->lifetime = read_lifetime(*part);
            continue;
        }
        key->mki_hex = read_mki(*part);
        if (!key->mki_hex)
            return fail_at(error, line,
                           "expected an MKI as VALUE:LENGTH, with a length from 1 to 128 that "
                           "holds the value");
    }
    return TRUE;
}

static gboolean read_keys(McfecCrypto *crypto, const gchar *list, guint line, GError **error)
{
    g_auto(GStrv) texts = split_words(list, ";");

    crypto->key_count = g_strv_length(texts);
    if (!crypto->key_count || crypto->key_count > MCFEC_CRYPTO_MAX_KEYS)
        return fail_at(error, line, "expected from 1 to %d keys", MCFEC_CRYPTO_MAX_KEYS);
    for (guint i = 0; i < crypto->key_count; i++)
        if (!read_key(&crypto->keys[i], crypto->suite, texts[i], line, error))
            return FALSE;
    return TRUE;
}

/* ffmpeg also has the names that DTLS gives them. */
static const gchar *find_suite(const gchar *name)
{
    static const gchar *const names[][2] = {
        { MCFEC_CRYPTO_GCM, MCFEC_CRYPTO_GCM },
        { MCFEC_CRYPTO_CM_80, MCFEC_CRYPTO_CM_80 },
        { MCFEC_CRYPTO_CM_32, MCFEC_CRYPTO_CM_32 },
        { "SRTP_AES128_CM_HMAC_SHA1_80", MCFEC_CRYPTO_CM_80 },
        { "SRTP_AES128_CM_HMAC_SHA1_32", MCFEC_CRYPTO_CM_32 },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(names); i++)
        if (!g_ascii_strcasecmp(name, names[i][0]))
            return names[i][1];
    return NULL;
}

static gboolean is_harmless(const gchar *parameter)
{
    return *parameter == '-' || !g_ascii_strncasecmp(parameter, "WSH=", strlen("WSH=")) ||
           !g_ascii_strcasecmp(parameter, "KDR=0") ||
           !g_ascii_strcasecmp(parameter, CRYPTO_SRTP_FIRST);
}

static gboolean read_parameters(McfecCrypto *crypto, gchar **words, guint line, GError **error)
{
    gboolean is_mode_2 = FALSE;
    gint interval = 0;

    for (; *words; words++) {
        is_mode_2 |= !g_ascii_strcasecmp(*words, CRYPTO_ROC_MODE_2);
        if (!read_parameter(*words, CRYPTO_ROC_INTERVAL, 0, G_MAXUINT16, &interval))
            return fail_at(error, line, CRYPTO_ROC_INTERVAL " must be from 0 to 65535");
        crypto->has_fec_order |= !g_ascii_strcasecmp(*words, CRYPTO_SRTP_FIRST);
        if (!g_ascii_strcasecmp(*words, CRYPTO_FEC_FIRST))
            crypto->fec_first_line = line;
        else if (!is_harmless(*words))
            return fail_at(error, line, "it has a session parameter that is not supported");
    }
    /* RFC 4771 clause 4 makes 1 the default. */
    crypto->roc_interval = interval ? interval : is_mode_2;
    return !is_mode_2 || crypto->roc_interval == 1 ||
           fail_at(error, line,
                   CRYPTO_ROC_MODE_2 " is supported only with the counter in every packet");
}

static gboolean read_line(McfecCrypto *crypto, const gchar *value, guint line, GError **error)
{
    g_auto(GStrv) words = split_words(value, " \t");

    if (g_strv_length(words) < 3)
        return fail_at(error, line, "expected crypto:TAG SUITE inline:KEY");
    crypto->suite = find_suite(words[1]);
    if (!crypto->suite)
        return fail_at(error, line,
                       "the suite must be " MCFEC_CRYPTO_GCM ", " MCFEC_CRYPTO_CM_80
                       " or " MCFEC_CRYPTO_CM_32);
    return read_parameters(crypto, words + 3, line, error) &&
           read_keys(crypto, words[2], line, error);
}

gboolean read_crypto(McfecCrypto *crypto, const Section *media, gboolean has_gmk, GError **error)
{
    g_autoptr(GError) fault = NULL;
    gboolean knew_suite = FALSE;
    const gchar *value;

    for (guint n = 0, line; (value = section_attribute(media, "crypto", n, &line)); n++) {
        if (!knew_suite)
            g_clear_error(&fault);
        if (read_line(crypto, value, line, fault ? NULL : &fault))
            return TRUE;
        knew_suite |= crypto->suite != NULL;
        crypto_clear(crypto);
    }
    if (fault) {
        g_propagate_error(error, g_steal_pointer(&fault));
        return FALSE;
    }
    if (has_gmk && section_has_protocol(media, "RTP"))
        crypto->suite = MCFEC_CRYPTO_GCM;
    return crypto->suite || !section_has_protocol(media, "SAVP") ||
           fail_at(error, media->line,
                   "the section asks for SRTP, but has no a=crypto, and no key file has a gmk");
}
