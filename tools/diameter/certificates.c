/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/certificates.h"

#include "common/cli/cli.h"

#include <gnutls/x509.h>

static gboolean is_trusted(gnutls_certificate_credentials_t credentials, const NodeSettings *s)
{
    gnutls_x509_trust_list_t authorities;
    gnutls_x509_crt_t *chain;
    unsigned count, faults = 0;

    if (gnutls_certificate_set_x509_trust_file(credentials, s->ca_file, GNUTLS_X509_FMT_PEM) <= 0 ||
        gnutls_certificate_get_x509_crt(credentials, 0, &chain, &count) < 0)
        return FALSE;
    gnutls_certificate_get_trust_list(credentials, &authorities);

    const gboolean ok =
        gnutls_x509_crt_check_hostname(chain[0], s->host) &&
        gnutls_x509_trust_list_verify_crt(authorities, chain, count, 0, &faults, NULL) == 0 &&
        !faults;
    for (unsigned i = 0; i < count; i++)
        gnutls_x509_crt_deinit(chain[i]);
    gnutls_free(chain);
    return ok;
}

gboolean certificates_check(const NodeSettings *s, GError **error)
{
    gnutls_certificate_credentials_t credentials;

    if (gnutls_certificate_allocate_credentials(&credentials) < 0)
        return cli_fail(error, "out of memory");

    const int result = gnutls_certificate_set_x509_key_file(
        credentials, s->certificate_file, s->key_file ? s->key_file : s->certificate_file,
        GNUTLS_X509_FMT_PEM);
    const gboolean ok =
        (result >= 0 || cli_fail(error, "%s: %s", s->certificate_file, gnutls_strerror(result))) &&
        (!s->ca_file || is_trusted(credentials, s) ||
         cli_fail(error, "--tls-cert must be for --origin-host, and signed by --tls-ca"));
    gnutls_certificate_free_credentials(credentials);
    return ok;
}
