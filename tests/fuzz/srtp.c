/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads an SRTP packet's MKI and rollover counter, and decrypts it. The input is also protected as
 * a plain packet, and must then come back as it was. */
#include "fuzz.h"
#include "group.h"

#include <string.h>

static gboolean receive(Packet *p, const MasterKey *key, guint roc_interval, gint64 index)
{
    if (!packet_has_header(p) || !packet_strip_fields(p, key, roc_interval, &index))
        return FALSE;

    CryptoContext *context = crypto_context_new(key, packet_ssrc(p));
    const srtp_err_status_t status = packet_unprotect(p, context, index);
    crypto_context_free(context);
    return status == srtp_err_status_ok;
}

/* Its GMK-ID is all zeros, which a fuzzer soon finds. */
static gboolean receive_in_group(const uint8_t *data, gsize size, gboolean is_rtcp)
{
    Group *group = group_new(&(McfecGroupKey){ .size = 16, .rand_size = 16 }, MCFEC_SERVICE_MCPTT);
    gboolean passes = FALSE;

    group_set_talker(group, "sip:a");
    for (guint form = 0; form < GROUP_FORMS; form++) {
        g_autofree guint8 *copy = g_memdup2(data, size);
        Packet p = { copy, size, is_rtcp };

        passes |= packet_has_header(&p) && group_unprotect(group, &p, form) == srtp_err_status_ok;
    }
    group_free(group);
    return passes;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    static gboolean ready;
    script input = { data, data + bytes };
    const unsigned choice = script_take(&input, 1), roc_interval = script_take(&input, 1);
    const MasterKey key = { .cipher = choice & 1,
                            .mki_size = script_take(&input, 1) % (MAX_MKI_BYTES + 1) };
    const gint64 highest = (gint64)script_take(&input, 4) << 15;
    const gsize size = input.end - input.at;

    ready = ready || srtp_init() == srtp_err_status_ok;

    g_autofree guint8 *forged = g_memdup2(input.at, size);
    REQUIRE(!receive(&(Packet){ forged, size, choice >> 1 & 1 }, &key, roc_interval, highest));

    REQUIRE(!receive_in_group(input.at, size, choice >> 1 & 1));

    g_autofree guint8 *plain = g_malloc(size + MAX_GROWTH_BYTES);
    Packet p = { memcpy(plain, input.at, size), size, choice >> 1 & 1 };
    if (!packet_has_header(&p))
        return 0;

    const gint64 index = estimate_index(highest, packet_sequence(&p));
    CryptoContext *context = crypto_context_new(&key, packet_ssrc(&p));
    if (packet_protect(&p, context, &key, roc_interval, index) == srtp_err_status_ok)
        REQUIRE(receive(&p, &key, roc_interval, index) && p.size == size &&
                !memcmp(p.data, input.at, size));
    crypto_context_free(context);
    return 0;
}
