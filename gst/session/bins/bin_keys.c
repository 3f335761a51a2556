/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/bin_keys.h"

#include "support/secret.h"
#include "support/session_files.h"
#include "support/srtp_element.h"

#include <string.h>

#define KEYRING_CONTEXT_TYPE "gst.mcsrtp.keyring"

void bin_keys_install(GObjectClass *klass, guint first_id)
{
    static const GEnumValue services[] = {
        { MCFEC_SERVICE_NONE, "As the SDP has it", "auto" },
        { MCFEC_SERVICE_MCVIDEO, "MCVideo", "mcvideo" },
        { MCFEC_SERVICE_MCPTT, "MCPTT", "mcptt" },
        { 0 },
    };
    static const gchar *const texts[][2] = {
        [KEYS_PROP_GMK] = { "gmk", "Group master key in hex, for all RTP that has no a=crypto; it "
                                   "cannot be read back" },
        [KEYS_PROP_GMK_ID] = { "gmk-id", "The group master key's ID, in hex" },
        [KEYS_PROP_RAND] = { "rand", "The RAND that came with the group master key, in hex" },
        [KEYS_PROP_USER] = { "user", "With a group's key: the talker's MC service ID. A receiver "
                                     "needs it only for a short MKI" },
        [KEYS_PROP_FILE] = { "key-file",
                             "A file of group keys, which is read each time that this is set" },
    };
    const GType service_type = g_enum_register_static("GstMcfecService", services);

    gst_type_mark_as_plugin_api(service_type, 0);
    for (guint id = 0; id < G_N_ELEMENTS(texts); id++)
        g_object_class_install_property(
            klass, first_id + id,
            g_param_spec_string(texts[id][0], texts[id][0], texts[id][1], NULL,
                                (id == KEYS_PROP_GMK ? G_PARAM_WRITABLE : G_PARAM_READWRITE) |
                                    G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING));
    g_object_class_install_property(klass, first_id + KEYS_PROP_SERVICE,
                                    g_param_spec_enum("service", "Service",
                                                      "What the keys of a group are derived for",
                                                      service_type, MCFEC_SERVICE_NONE,
                                                      G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));
}

static gboolean has(const BinKeys *keys, guint id)
{
    return keys->texts[id] && *keys->texts[id];
}

static gboolean file_is_empty(const BinKeys *keys)
{
    return g_error_matches(keys->fault, MCFEC_SESSION_ERROR, MCFEC_SESSION_ERROR_NO_KEY);
}

/* One that cannot be read leaves the keys as they were. */
static void read_file(BinKeys *keys)
{
    g_clear_error(&keys->fault);

    McfecKeyFile *file = has(keys, KEYS_PROP_FILE)
                             ? session_load_keys(keys->texts[KEYS_PROP_FILE], &keys->fault)
                             : NULL;
    if (keys->fault && !file_is_empty(keys))
        return;
    g_clear_pointer(&keys->file, mcfec_key_file_unref);
    keys->file = file;
}

void bin_keys_set(BinKeys *keys, guint id, const GValue *value)
{
    if (id == KEYS_PROP_SERVICE) {
        keys->service = g_value_get_enum(value);
        return;
    }
    secret_free(keys->texts[id]);
    keys->texts[id] = g_value_dup_string(value);
    keys->have_changed = TRUE;
    if (id == KEYS_PROP_FILE)
        read_file(keys);
}

void bin_keys_get(const BinKeys *keys, guint id, GValue *value)
{
    if (id == KEYS_PROP_SERVICE)
        g_value_set_enum(value, (gint)keys->service);
    else
        g_value_set_string(value, keys->texts[id]);
}

void bin_keys_clear(BinKeys *keys)
{
    for (gsize id = 0; id < G_N_ELEMENTS(keys->texts); id++)
        secret_free(keys->texts[id]);
    g_clear_pointer(&keys->file, mcfec_key_file_unref);
    g_clear_pointer(&keys->given, mcfec_key_file_unref);
    g_clear_pointer(&keys->keyring, gst_context_unref);
    g_mutex_clear(&keys->keyring_lock);
    g_clear_error(&keys->fault);
}

gboolean bin_keys_have_gmk(const BinKeys *keys)
{
    return has(keys, KEYS_PROP_GMK) || mcfec_key_file_get_key(keys->file, MCFEC_KEY_FOR_MEDIA, 0);
}

gboolean bin_keys_have_mscck(const BinKeys *keys)
{
    return mcfec_key_file_get_key(keys->file, MCFEC_KEY_FOR_MAPS, 0) != NULL;
}

static const gchar *parse_own(const BinKeys *keys, McfecGroupKey *key)
{
    return mcfec_group_key_parse(key, keys->texts[KEYS_PROP_GMK_ID], keys->texts[KEYS_PROP_GMK],
                                 keys->texts[KEYS_PROP_RAND]);
}

gboolean bin_keys_check(const BinKeys *keys, gboolean sends, GError **error)
{
    McfecGroupKey own;
    /* A running receiver may have its last key revoked. */
    const gboolean revokes_all = !sends && (keys->media || keys->maps) && file_is_empty(keys);
    const gchar *fault = keys->fault && !revokes_all ? keys->fault->message
                         : has(keys, KEYS_PROP_GMK)  ? parse_own(keys, &own)
                                                     : NULL;

    explicit_bzero(&own, sizeof(own));
    if (!fault && sends && bin_keys_have_gmk(keys) && !has(keys, KEYS_PROP_USER))
        fault = "to send with a group's key, set user to the sender's MC service ID";
    if (!fault && sends && keys->media && !bin_keys_have_gmk(keys))
        fault = "there would be no gmk to send with";
    if (fault)
        g_set_error_literal(error, MCFEC_SESSION_ERROR, 0, fault);
    return !fault;
}

static void give_gmk(const BinKeys *keys, GstElement *srtp, const McfecGroupKey *gmk)
{
    g_autoptr(Secret) hex = hex_of(gmk->bytes, gmk->size);
    g_autofree gchar *rand = hex_of(gmk->rand, gmk->rand_size);
    g_autofree gchar *id = g_strdup_printf("%08x", gmk->id);

    g_object_set(srtp, "gmk", hex, "gmk-id", id, "rand", rand, "user", keys->texts[KEYS_PROP_USER],
                 NULL);
}

/* The property comes after the file, and an encoder sends with the last. */
static void give_gmks(const BinKeys *keys, GstElement *srtp)
{
    McfecGroupKey own;
    const gboolean has_own = has(keys, KEYS_PROP_GMK) && !parse_own(keys, &own);

    for (guint age = srtp_encrypts(srtp) ? !has_own : MCFEC_CRYPTO_MAX_KEYS; age-- > 0;) {
        const McfecGroupKey *gmk = mcfec_key_file_get_key(keys->file, MCFEC_KEY_FOR_MEDIA, age);

        if (gmk)
            give_gmk(keys, srtp, gmk);
    }
    if (has_own)
        give_gmk(keys, srtp, &own);
    explicit_bzero(&own, sizeof(own));
}

static void note_given(BinKeys *keys)
{
    g_clear_pointer(&keys->given, mcfec_key_file_unref);
    keys->given = keys->file ? mcfec_key_file_ref(keys->file) : NULL;
}

/* On a bearer, RTCP is under the MuSiK (TS 33.180 clause 9.4.3). With none it has the media's key,
 * as off the network. A receiver takes either. */
static void give_report_keys(const BinKeys *keys, GstElement *srtp)
{
    if (!srtp_encrypts(srtp) || !mcfec_key_file_get_key(keys->file, MCFEC_KEY_FOR_REPORTS, 0))
        give_gmks(keys, srtp);
    srtp_set_control_keys(srtp, keys->file, MCFEC_KEY_FOR_REPORTS, keys->service_in_use);
}

void bin_keys_add(BinKeys *keys, GstElement *srtp, gboolean is_for_reports)
{
    GSList **list = is_for_reports ? &keys->reports : &keys->media;

    g_object_set(srtp, "service", keys->service_in_use, NULL);
    (is_for_reports ? give_report_keys : give_gmks)(keys, srtp);
    note_given(keys);
    *list = g_slist_prepend(*list, srtp);
}

void bin_keys_forget(BinKeys *keys, GstElement *element)
{
    keys->media = g_slist_remove(keys->media, element);
    keys->reports = g_slist_remove(keys->reports, element);
    if (keys->maps == element)
        keys->maps = NULL;
}

static gboolean file_has(const McfecKeyFile *file, McfecKeyUse use, const McfecGroupKey *key)
{
    const McfecGroupKey *other;

    for (guint age = 0; (other = mcfec_key_file_get_key(file, use, age)); age++)
        if (!memcmp(key, other, sizeof(*key)))
            return TRUE;
    return FALSE;
}

static void remove_deleted(const BinKeys *keys, GstElement *srtp, McfecKeyUse use)
{
    const McfecGroupKey *old;

    for (guint age = 0; (old = mcfec_key_file_get_key(keys->given, use, age)); age++) {
        g_autofree gchar *id = g_strdup_printf("%08x", old->id);

        if (!srtp_encrypts(srtp) && !file_has(keys->file, use, old))
            g_signal_emit_by_name(srtp, "remove-key", id);
    }
}

void bin_keys_refresh(BinKeys *keys)
{
    for (const GSList *srtp = keys->media; srtp; srtp = srtp->next) {
        remove_deleted(keys, srtp->data, MCFEC_KEY_FOR_MEDIA);
        give_gmks(keys, srtp->data);
    }
    for (const GSList *srtp = keys->reports; srtp; srtp = srtp->next) {
        remove_deleted(keys, srtp->data, MCFEC_KEY_FOR_MEDIA);
        remove_deleted(keys, srtp->data, MCFEC_KEY_FOR_REPORTS);
        give_report_keys(keys, srtp->data);
    }
    if (keys->maps) {
        remove_deleted(keys, keys->maps, MCFEC_KEY_FOR_MAPS);
        srtp_set_control_keys(keys->maps, keys->file, MCFEC_KEY_FOR_MAPS, keys->service_in_use);
    }
    note_given(keys);
}

void bin_keys_share_keyring(BinKeys *keys, GstElement *encoder)
{
    g_mutex_lock(&keys->keyring_lock);
    if (!keys->keyring)
        keys->keyring = gst_context_new(KEYRING_CONTEXT_TYPE, TRUE);
    keys->keyring_is_used = TRUE;
    g_mutex_unlock(&keys->keyring_lock);
    gst_element_set_context(encoder, keys->keyring);
}

gboolean bin_keys_take_context(BinKeys *keys, GstContext *context)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&keys->keyring_lock);

    if (!gst_context_has_context_type(context, KEYRING_CONTEXT_TYPE))
        return FALSE;
    if (!keys->keyring_is_used)
        gst_context_replace(&keys->keyring, context);
    return TRUE;
}
