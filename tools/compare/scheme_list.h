/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The schemes that are compared, in the order of their rows. */
#pragma once

#include "common/cli/profile.h"
#include "compare/packet_outcome.h"
#include "compare/protection.h"

enum {
    SCHEME_LIST_NO_FEC = 0,
    SCHEME_LIST_SCHEMES = 13,
};

/* The domain of an error that only means that a scheme has to be left out. */
#define SCHEME_LIST_OMISSION g_quark_from_static_string("mcfec-scheme-omission")

const char *scheme_list_name(size_t scheme);

/* Returns SCHEME_LIST_SCHEMES if there is none of this name. */
size_t scheme_list_find(const char *name);

gboolean scheme_list_has_framing(size_t scheme, mcfec_framing framing);
gboolean scheme_list_is_stock(size_t scheme);
mcfec_scheme scheme_list_code(size_t scheme);
const Profile *scheme_list_profile(size_t scheme);

/* Whether it is compared unless the user names others. */
gboolean scheme_list_is_usual(size_t scheme, const Conditions *c);

/* Chooses the scheme's settings for a clip, without a look at the fades of the conditions' seed. */
gboolean scheme_list_prepare(Protection *p, size_t scheme, const Clip *clip, const Conditions *c,
                             GError **error);

Outcome *scheme_list_send(const Protection *p, size_t scheme, const Conditions *c, GError **error);
