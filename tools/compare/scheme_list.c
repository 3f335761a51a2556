/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/scheme_list.h"

#include "compare/gst_schemes.h"
#include "compare/mcfec_schemes.h"
#include "compare/planned_schemes.h"

typedef enum SchemeKind {
    KIND_NO_FEC,
    KIND_OWN,
    KIND_STOCK,
    KIND_PLANNED,
    KIND_ADAPTIVE,
} SchemeKind;

static const struct {
    const char *name;
    SchemeKind kind;
    mcfec_scheme code;
    mcfec_block_mode mode;
    gboolean (*prepare_stock)(Protection *p, const Conditions *c);
    const Profile *profile;
    gboolean is_only_by_name;
} schemes[SCHEME_LIST_SCHEMES] = {
    [SCHEME_LIST_NO_FEC] = { "none", .kind = KIND_NO_FEC },
    { "rlc", KIND_OWN, MCFEC_RLC_GF256, .mode = MCFEC_BLOCK_DURING },
    { "rs-beginning", KIND_OWN, MCFEC_REED_SOLOMON, .mode = MCFEC_BLOCK_BEGINNING },
    { "rs-during", KIND_OWN, MCFEC_REED_SOLOMON, .mode = MCFEC_BLOCK_DURING },
    { "raptor", KIND_OWN, MCFEC_RAPTOR, .mode = MCFEC_BLOCK_DURING },
    { "raptorq", KIND_OWN, MCFEC_RAPTORQ, .mode = MCFEC_BLOCK_DURING },
    { "ulpfec", KIND_STOCK, .prepare_stock = gst_schemes_prepare_ulpfec },
    { "smpte-2022-1", KIND_STOCK, .prepare_stock = gst_schemes_prepare_smpte },
    { "rlc-planned", KIND_PLANNED, .code = MCFEC_RLC_GF256 },
    { "rlc-adaptive", KIND_ADAPTIVE, .code = MCFEC_RLC_GF256 },
    { "rlc-picture", KIND_PLANNED, MCFEC_RLC_GF256, .profile = &profile_picture,
      .is_only_by_name = TRUE },
    { "raptor-planned", KIND_PLANNED, MCFEC_RAPTOR, .is_only_by_name = TRUE },
    { "raptor-picture", KIND_PLANNED, MCFEC_RAPTOR, .profile = &profile_picture_in_blocks,
      .is_only_by_name = TRUE },
};

const char *scheme_list_name(size_t scheme)
{
    return schemes[scheme].name;
}

size_t scheme_list_find(const char *name)
{
    size_t i = 0;

    while (i < SCHEME_LIST_SCHEMES && g_ascii_strcasecmp(name, schemes[i].name))
        i++;
    return i;
}

gboolean scheme_list_has_framing(size_t scheme, mcfec_framing framing)
{
    return framing == MCFEC_FRAMING_TRAILER || scheme_list_profile(scheme)->window_ms ||
           (schemes[scheme].code != MCFEC_REED_SOLOMON && schemes[scheme].kind < KIND_PLANNED);
}

gboolean scheme_list_is_stock(size_t scheme)
{
    return schemes[scheme].kind == KIND_STOCK;
}

mcfec_scheme scheme_list_code(size_t scheme)
{
    return schemes[scheme].code;
}

const Profile *scheme_list_profile(size_t scheme)
{
    return schemes[scheme].profile ? schemes[scheme].profile : &profile_none;
}

gboolean scheme_list_is_usual(size_t scheme, const Conditions *c)
{
    return scheme_list_has_framing(scheme, c->framing) && !schemes[scheme].is_only_by_name &&
           (c->channel.journey || schemes[scheme].kind != KIND_ADAPTIVE);
}

gboolean scheme_list_prepare(Protection *p, size_t scheme, const Clip *clip, const Conditions *c,
                             GError **error)
{
    const char *obstacle = NULL;

    protection_clear(p);
    p->clip = clip;
    p->media_bytes = p->wire_bytes = clip_ip_bytes(clip, clip->packets->len);
    switch (schemes[scheme].kind) {
    case KIND_NO_FEC:
        break;
    case KIND_OWN:
        mcfec_schemes_prepare(p, c, schemes[scheme].code, schemes[scheme].mode);
        break;
    case KIND_STOCK:
        if (!schemes[scheme].prepare_stock(p, c))
            obstacle = "GStreamer's element for it is not installed";
        break;
    default:
        if (!planned_prepare(p, c, schemes[scheme].kind == KIND_ADAPTIVE, &obstacle, error))
            return FALSE;
    }
    if (obstacle)
        g_set_error(error, SCHEME_LIST_OMISSION, 0, "%s is left out: %s.", schemes[scheme].name,
                    obstacle);
    return !obstacle;
}

Outcome *scheme_list_send(const Protection *p, size_t scheme, const Conditions *c, GError **error)
{
    switch (schemes[scheme].kind) {
    case KIND_NO_FEC:
        return outcome_unprotected(p->clip, c);
    case KIND_STOCK:
        return gst_schemes_send(p, c);
    case KIND_ADAPTIVE:
        return planned_send_adaptive(p, c, error);
    default:
        return mcfec_schemes_send(p, c, NULL, error);
    }
}
