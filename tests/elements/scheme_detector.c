/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Telling a sender's scheme from payload IDs, laid out as in RFC 8681, 6681 and 6865. */
#include "fec/scheme_detector.h"
#include "schemes.h"

#include <gst/gst.h>
#include <string.h>

enum {
    PACKET_BYTES = 400
};

/* The trailer is the last six bytes of a packet, of which a short one leaves two to the payload. */
static void add(SchemeDetector *s, mcfec_scheme own, guint64 trailer)
{
    guint8 data[PACKET_BYTES] = { 0 };

    GST_WRITE_UINT64_BE(data + sizeof(data) - 8, trailer);
    scheme_detector_add_source(s, own, data, sizeof(data));
}

static guint64 rlc(guint32 esi)
{
    return 0xa55aULL << 32 | esi;
}

static guint64 raptor(guint16 block, guint16 esi)
{
    return rlc((guint32)block << 16 | esi);
}

static guint64 reed_solomon(guint block, guint8 esi, guint16 k)
{
    return (guint64)block << 24 | (guint32)esi << 16 | k;
}

static void two_packets_in_a_row_show_the_trailers_length(void)
{
    const guint most = PACKET_BYTES / MCFEC_MIN_SYMBOL_BYTES + 1;
    const guint64 cases[][3] = {
        { rlc(1000), rlc(1001), 4 },
        { rlc(1000), rlc(1000 + most), 4 },
        { rlc(1000), rlc(1001 + most), 0 },
        { rlc(1000), rlc(1000), 0 },
        { rlc(G_MAXUINT32), rlc(2), 4 },
        { raptor(7, 500), raptor(8, 0), 4 },
        { raptor(G_MAXUINT16, 500), raptor(0, 0), 4 },
        { raptor(7, 500), raptor(9, 0), 0 },
        { raptor(7, 500), raptor(8, 300), 0 },
        { reed_solomon(3, 4, 255), reed_solomon(3, 5, 255), 6 },
        { reed_solomon(3, 4, 256), reed_solomon(3, 5, 256), 0 },
        { reed_solomon(3, 4, 20), reed_solomon(3, 6, 20), 0 },
        { reed_solomon(3, 19, 20), reed_solomon(4, 0, 9), 6 },
        { reed_solomon(3, 18, 20), reed_solomon(4, 0, 9), 0 },
        { reed_solomon(3, 18, 20), reed_solomon(3, 19, 19), 0 },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        SchemeDetector s = { 0 };

        add(&s, MCFEC_RLC_GF256, cases[i][0]);
        g_assert_cmpuint(s.trailer_bytes, ==, 0);
        add(&s, MCFEC_RLC_GF256, cases[i][1]);
        g_assert_cmpuint(s.trailer_bytes, ==, cases[i][2]);
    }
}

static void a_packet_needs_six_bytes(void)
{
    for (gsize size = 5; size <= 6; size++) {
        SchemeDetector s = { 0 };

        scheme_detector_add_source(&s, MCFEC_RAPTOR, (const guint8[]){ 0, 0, 0, 0, 0, 1 }, size);
        scheme_detector_add_source(&s, MCFEC_RAPTOR, (const guint8[]){ 0, 0, 0, 0, 0, 2 }, size);
        g_assert_cmpuint(s.trailer_bytes, ==, size == 6 ? 4 : 0);
    }
}

static void a_raptor_decoder_believes_in_reed_solomon_only_at_a_blocks_start(void)
{
    SchemeDetector s = { 0 };

    add(&s, MCFEC_RAPTOR, reed_solomon(3, 1, 3));
    add(&s, MCFEC_RAPTOR, reed_solomon(3, 2, 3));
    g_assert_cmpuint(s.trailer_bytes, ==, 0);
    add(&s, MCFEC_RAPTOR, reed_solomon(4, 0, 3));
    g_assert_cmpuint(s.trailer_bytes, ==, 6);
}

static void sixteen_in_a_row_overturn_a_length(void)
{
    SchemeDetector s = { 0 };

    add(&s, MCFEC_RLC_GF256, rlc(1000));
    add(&s, MCFEC_RLC_GF256, rlc(1001));
    for (guint8 esi = 0; esi <= 16; esi++) {
        g_assert_cmpuint(s.trailer_bytes, ==, 4);
        add(&s, MCFEC_RLC_GF256, reed_solomon(3, esi, 100));
    }
    g_assert_cmpuint(s.trailer_bytes, ==, 6);
}

static void assert_advice(const SchemeDetector *s, mcfec_scheme own, const char *words)
{
    g_autofree char *advice = scheme_detector_advice(s, own);

    g_assert_true(words ? advice && strstr(advice, words) : !advice);
}

static void add_repair(SchemeDetector *s, guint64 header)
{
    guint8 data[8];

    GST_WRITE_UINT64_BE(data, header);
    scheme_detector_add_repair(s, data, sizeof(data));
}

static guint64 rlc_repair(guint32 first, guint count)
{
    return 0x7777ULL << 48 | (guint64)(0xf000 | count) << 32 | first;
}

static guint64 raptor_repair(guint16 block, guint16 esi, guint16 k)
{
    return (guint64)block << 48 | (guint64)esi << 32 | (guint64)k << 16;
}

/* With nothing to tell them apart, each decoder takes the packets for its own. */
static void repair_tells_rlc_from_raptor(void)
{
    const guint32 latest = 100 << 16 | 5000;
    const struct {
        guint64 header;
        gboolean is_rlc, is_raptor;
    } cases[] = {
        { rlc_repair(latest - 50, 50), TRUE, FALSE },
        { rlc_repair(latest - 4145, 50), TRUE, FALSE },
        { rlc_repair(latest - 4146, 50), FALSE, FALSE },
        { rlc_repair(latest + 4045, 50), TRUE, FALSE },
        { rlc_repair(latest + 4046, 50), FALSE, FALSE },
        { raptor_repair(100, 30, 30), FALSE, TRUE },
        { raptor_repair(92, 31, 30), FALSE, TRUE },
        { raptor_repair(91, 31, 30), FALSE, FALSE },
        { raptor_repair(100, 29, 30), FALSE, FALSE },
        { raptor_repair(100, 29, 0), FALSE, FALSE },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        SchemeDetector s = { 0 };

        add(&s, MCFEC_RLC_GF256, rlc(latest - 1));
        assert_advice(&s, MCFEC_REED_SOLOMON, NULL);
        add(&s, MCFEC_RLC_GF256, rlc(latest));
        add_repair(&s, cases[i].header);
        assert_advice(&s, MCFEC_RAPTOR, cases[i].is_rlc ? "like RLC and not Raptor" : NULL);
        assert_advice(&s, MCFEC_RLC_GF2, cases[i].is_raptor ? "like Raptor and not RLC" : NULL);
        assert_advice(&s, MCFEC_REED_SOLOMON, cases[i].is_raptor ? "scheme=raptor" : "rlcfecdec");
    }
}

static void it_judges_by_four_repair_packets_or_512_others(void)
{
    SchemeDetector by_repair = { 0 }, by_source = { 0 };

    add_repair(&by_repair, 0);
    add(&by_repair, MCFEC_RLC_GF256, rlc(1));
    add(&by_repair, MCFEC_RLC_GF256, rlc(2));
    scheme_detector_add_repair(&by_repair, (const guint8[7]){ 0 }, 7);
    for (int i = 0; i < 4; i++) {
        g_assert_false(scheme_detector_has_seen_enough(&by_repair));
        add_repair(&by_repair, 0);
    }
    g_assert_true(scheme_detector_has_seen_enough(&by_repair));
    for (int i = 0; i < 512; i++) {
        g_assert_false(scheme_detector_has_seen_enough(&by_source));
        add(&by_source, MCFEC_RLC_GF256, 0);
    }
    g_assert_true(scheme_detector_has_seen_enough(&by_source));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(two_packets_in_a_row_show_the_trailers_length);
    ADD_TEST(a_packet_needs_six_bytes);
    ADD_TEST(a_raptor_decoder_believes_in_reed_solomon_only_at_a_blocks_start);
    ADD_TEST(sixteen_in_a_row_overturn_a_length);
    ADD_TEST(repair_tells_rlc_from_raptor);
    ADD_TEST(it_judges_by_four_repair_packets_or_512_others);
    return g_test_run();
}
