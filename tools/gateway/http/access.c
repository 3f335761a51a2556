/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/access.h"

#include "gateway/http/api.h"
#include "gateway/refusal.h"

enum {
    MAX_BODY_BYTES = 1 << 20
};

void credentials_clear(Credentials *credentials)
{
    g_clear_pointer(&credentials->token, g_free);
    g_clear_pointer(&credentials->read_token, g_free);
    g_clear_object(&credentials->certificate);
}

/* Digests are compared, so that the time taken says nothing of the token. */
static gboolean has_token(SoupMessageHeaders *headers, const char *token)
{
    const char *given = soup_message_headers_get_one(headers, "Authorization");

    if (!given || g_ascii_strncasecmp(given, "Bearer ", strlen("Bearer ")) != 0)
        return FALSE;
    given += strlen("Bearer");

    g_autofree char *theirs =
        g_compute_checksum_for_string(G_CHECKSUM_SHA256, given + strspn(given, " "), -1);
    g_autofree char *ours = g_compute_checksum_for_string(G_CHECKSUM_SHA256, token, -1);
    return g_str_equal(theirs, ours);
}

/* A web page can reach loopback too, directly or by pointing its own name there. */
static gboolean may_be_from_a_page(SoupServerMessage *message)
{
    const char *host = g_uri_get_host(soup_server_message_get_uri(message));

    return soup_message_headers_get_one(soup_server_message_get_request_headers(message),
                                        "Origin") ||
           !host || !(g_hostname_is_ip_address(host) || !g_ascii_strcasecmp(host, "localhost"));
}

gboolean access_check_client(const Credentials *credentials, SoupServerMessage *message,
                             GError **error)
{
    SoupMessageHeaders *headers = soup_server_message_get_request_headers(message);
    const char *method = soup_server_message_get_method(message);

    if (api_is_probe(g_uri_get_path(soup_server_message_get_uri(message))))
        return TRUE;
    if (credentials->read_token && has_token(headers, credentials->read_token))
        return g_str_equal(method, "GET") || g_str_equal(method, "HEAD") ||
               refuse(error, REFUSAL_FORBIDDEN, "this token can only read");
    if (credentials->token)
        return has_token(headers, credentials->token) ||
               refuse(error, REFUSAL_NO_TOKEN, "expected the header Authorization: Bearer TOKEN");
    return !may_be_from_a_page(message) ||
           refuse(error, REFUSAL_FORBIDDEN,
                  "with no token, the host must be localhost or an IP address, and there may be no "
                  "Origin header");
}

/* libsoup would take a length that is no number, or that overflows, for no limit. */
gboolean access_check_length(SoupServerMessage *message, GError **error)
{
    SoupMessageHeaders *headers = soup_server_message_get_request_headers(message);
    const char *length = soup_message_headers_get_list(headers, "Content-Length");

    if (soup_message_headers_get_encoding(headers) == SOUP_ENCODING_CHUNKED)
        return refuse(error, REFUSAL_NO_LENGTH, "expected a Content-Length, and not chunks");
    if (length && (!*length || length[strspn(length, "0123456789")]))
        return malformed(error, "Content-Length must be one whole number");
    return !length || g_ascii_string_to_unsigned(length, 10, 0, MAX_BODY_BYTES, NULL, NULL) ||
           refuse(error, REFUSAL_TOO_LONG, "the body is over the limit of %d MiB",
                  MAX_BODY_BYTES >> 20);
}
