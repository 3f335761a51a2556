/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who may make a request, and how long it may be, as its headers tell. */
#pragma once

#include <libsoup/soup.h>

/* What a reload may replace. Any may be NULL. */
typedef struct Credentials {
    char *token, *read_token;
    GTlsCertificate *certificate;
} Credentials;

void credentials_clear(Credentials *credentials);

gboolean access_check_length(SoupServerMessage *message, GError **error);
gboolean access_check_client(const Credentials *credentials, SoupServerMessage *message,
                             GError **error);
