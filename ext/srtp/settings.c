/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "settings.h"

#include "support/secret.h"

enum {
    DEFAULT_ROC_INTERVAL = 16
};

static const GParamFlags writable =
    G_PARAM_WRITABLE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING;
static const GParamFlags readable = G_PARAM_READABLE | G_PARAM_STATIC_STRINGS;

void srtp_settings_clear(SrtpSettings *s)
{
    secret_free(s->key_hex);
    g_free(s->mki_hex);
    secret_free(s->gmk_hex);
    g_free(s->gmk_id_hex);
    g_free(s->rand_hex);
    g_free(s->user);
}

static void replace(gchar **text, const GValue *value)
{
    secret_free(*text);
    *text = g_value_dup_string(value);
}

gboolean srtp_settings_set(SrtpSettings *s, guint id, const GValue *value)
{
    switch (id) {
    case PROP_KEY:
        replace(&s->key_hex, value);
        break;
    case PROP_MKI:
        replace(&s->mki_hex, value);
        break;
    case PROP_GMK:
        replace(&s->gmk_hex, value);
        break;
    case PROP_GMK_ID:
        replace(&s->gmk_id_hex, value);
        break;
    case PROP_RAND:
        replace(&s->rand_hex, value);
        break;
    case PROP_USER:
        replace(&s->user, value);
        break;
    case PROP_FORGET_SSRCS:
        s->forgets_ssrcs = g_value_get_boolean(value);
        break;
    case PROP_SERVICE:
        s->service = g_value_get_enum(value);
        break;
    case PROP_CIPHER:
        s->cipher = g_value_get_enum(value);
        break;
    case PROP_ROC_INTERVAL:
        s->roc_interval = g_value_get_uint(value);
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

gboolean srtp_settings_get(const SrtpSettings *s, guint id, GValue *value)
{
    switch (id) {
    case PROP_MKI:
        g_value_set_string(value, s->mki_hex);
        break;
    case PROP_GMK_ID:
        g_value_set_string(value, s->gmk_id_hex);
        break;
    case PROP_RAND:
        g_value_set_string(value, s->rand_hex);
        break;
    case PROP_USER:
        g_value_set_string(value, s->user);
        break;
    case PROP_FORGET_SSRCS:
        g_value_set_boolean(value, s->forgets_ssrcs);
        break;
    case PROP_SERVICE:
        g_value_set_enum(value, (gint)s->service);
        break;
    case PROP_CIPHER:
        g_value_set_enum(value, (gint)s->cipher);
        break;
    case PROP_ROC_INTERVAL:
        g_value_set_uint(value, s->roc_interval);
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

static void install_group_key(GObjectClass *klass)
{
    static const GEnumValue services[] = {
        { MCFEC_SERVICE_MCVIDEO, "MCVideo", "mcvideo" },
        { MCFEC_SERVICE_MCPTT, "MCPTT", "mcptt" },
        { 0 },
    };
    const GType service_type = g_enum_register_static("GstMcSrtpService", services);

    gst_type_mark_as_plugin_api(service_type, 0);
    g_object_class_install_property(
        klass, PROP_GMK,
        g_param_spec_string("gmk", "GMK",
                            "Group master key in hex, in the place of key; it cannot be read back",
                            NULL, writable));
    g_object_class_install_property(klass, PROP_GMK_ID,
                                    g_param_spec_string("gmk-id", "GMK-ID",
                                                        "The group master key's ID, in hex", NULL,
                                                        writable | readable));
    g_object_class_install_property(
        klass, PROP_RAND,
        g_param_spec_string("rand", "RAND", "The RAND that came with the group master key, in hex",
                            NULL, writable | readable));
    g_object_class_install_property(klass, PROP_SERVICE,
                                    g_param_spec_enum("service", "Service",
                                                      "What the keys of a group are derived for",
                                                      service_type, MCFEC_SERVICE_MCVIDEO,
                                                      writable | readable | G_PARAM_CONSTRUCT));
}

void srtp_settings_install_for_role(GObjectClass *klass, gboolean encrypts)
{
    if (!encrypts)
        g_object_class_install_property(
            klass, PROP_FORGET_SSRCS,
            g_param_spec_boolean("forget-ssrcs", "Forget SSRCs",
                                 "Make room for an SSRC past the limit, though the one silent "
                                 "longest could then be replayed",
                                 FALSE, writable | readable));
    g_object_class_install_property(
        klass, PROP_USER,
        g_param_spec_string(
            "user", "User",
            encrypts ? "With gmk: the sender's MC service ID, such as sip:alice@example.org"
                     : "With gmk: the MC service ID of a sender whose MKI is only the GMK-ID",
            NULL, writable | readable));
}

void srtp_settings_install(GObjectClass *klass)
{
    static const GEnumValue ciphers[] = {
        { CIPHER_GCM, "AEAD_AES_128_GCM", "aes-128-gcm" },
        { CIPHER_CM_SHA1, "AES_CM_128_HMAC_SHA1_80", "aes-cm-128-hmac-sha1-80" },
        { CIPHER_CM_SHA1_32, "AES_CM_128_HMAC_SHA1_32", "aes-cm-128-hmac-sha1-32" },
        { 0 },
    };

    const GType cipher_type = g_enum_register_static("GstMcSrtpCipher", ciphers);

    install_group_key(klass);
    gst_type_mark_as_plugin_api(cipher_type, 0);
    g_object_class_install_property(
        klass, PROP_KEY,
        g_param_spec_string("key", "Key", "Master key and salt, in hex; it cannot be read back",
                            NULL, writable));
    g_object_class_install_property(
        klass, PROP_MKI,
        g_param_spec_string("mki", "MKI", "Master key identifier, in hex (empty = none)", NULL,
                            writable | readable));
    g_object_class_install_property(klass, PROP_CIPHER,
                                    g_param_spec_enum("cipher", "Cipher", "The crypto suite",
                                                      cipher_type, CIPHER_GCM,
                                                      writable | readable));
    g_object_class_install_property(
        klass, PROP_ROC_INTERVAL,
        g_param_spec_uint("roc-interval", "ROC interval",
                          "Packets whose sequence number is a multiple of this carry the rollover "
                          "counter, the same at both ends (0 = off)",
                          0, G_MAXUINT16, DEFAULT_ROC_INTERVAL,
                          writable | readable | G_PARAM_CONSTRUCT));
}
