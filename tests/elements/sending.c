/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfecsend, alone and into an mcfecrecv. */
#include "bin_rig.h"

#define AUDIO "m=audio 5000 RTP/AVP 0\n"
#define KEY "inline:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw=="
#define OTHER_KEY "inline:BBECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw=="
#define ENCRYPTED(keys) "m=audio 5000 RTP/SAVP 0\na=crypto:1 AEAD_AES_128_GCM " keys "\n"
#define REPAIR "m=application 5010 UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\n"
#define HEX_16 "000102030405060708090a0b0c0d0e0f"
#define GMK "gmk=" HEX_16 " gmk-id=00112233 rand=" HEX_16

static void push_rtp(Bin *b, const char *pad, guint first, guint end)
{
    for (guint sequence = first; sequence < end; sequence++) {
        const GstClockTime now = gst_clock_get_time(GST_CLOCK(b->clock));

        bin_push(b, pad, rtp_at(7, sequence, (guint32)(now * 8000 / GST_SECOND)));
        bin_advance(b, PACKET_TIME);
    }
}

/* Returns how many packets have left the pad. No sequence number may be in `seen` already. */
static guint count_new(Bin *b, const char *pad, GHashTable *seen)
{
    guint count = 0;

    for (GstBuffer *packet; (packet = bin_try_pull(b, pad)); count++) {
        g_assert_true(!seen || g_hash_table_add(seen, GUINT_TO_POINTER(buffer_read(packet, 2, 2))));
        gst_buffer_unref(packet);
    }
    return count;
}

static void restart(Bin *b, const char *pad)
{
    gst_element_release_request_pad(b->element, bin_pad(b, pad));
    gst_element_set_state(b->pipeline, GST_STATE_NULL);
    gst_element_set_state(b->pipeline, GST_STATE_PLAYING);
}

/* Also with the SDP set anew, and the key on another flow. */
static void no_index_is_used_again_after_null(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    g_autoptr(Bin) b = bin_start("mcfecsend", ENCRYPTED(KEY) ENCRYPTED(KEY));
    for (int round = 0; round < 4; round++) {
        push_rtp(b, round < 3 ? "sink_0" : "sink_1", 100, 150);
        g_assert_cmpuint(count_new(b, round < 3 ? "src_0" : "src_1", seen), ==, 50);
        restart(b, round < 3 ? "sink_0" : "sink_1");
        if (round == 1)
            set_sections(b->element, ENCRYPTED(KEY) ENCRYPTED(KEY));
    }
}

static void a_keyring_from_outside_spends_no_index_twice(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    g_autoptr(GstContext) shared = gst_context_new("gst.mcsrtp.keyring", TRUE);
    for (int i = 0; i < 2; i++) {
        g_autoptr(Bin) b = bin_start("mcfecsend", ENCRYPTED(KEY));

        gst_element_set_context(b->element, shared);
        for (int round = 0; round < 3; round++) {
            g_autoptr(GstContext) too_late = gst_context_new("gst.mcsrtp.keyring", TRUE);

            bin_pad(b, "sink_0");
            gst_element_set_context(b->element, too_late);
            push_rtp(b, "sink_0", 100, 150);
            g_assert_cmpuint(count_new(b, "src_0", seen), ==, 50);
            restart(b, "sink_0");
        }
    }
}

static void flows_with_one_key_and_ssrc_share_no_index(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    g_autoptr(Bin) b = bin_start("mcfecsend", ENCRYPTED(KEY) ENCRYPTED(KEY));
    for (guint sequence = 0; sequence < 50; sequence++) {
        push_rtp(b, "sink_0", sequence, sequence + 1);
        push_rtp(b, "sink_1", sequence, sequence + 1);
    }
    g_assert_cmpuint(count_new(b, "src_0", seen) + count_new(b, "src_1", seen), >=, 50);
}

static void a_channel_that_is_set_while_playing_takes_effect(void)
{
    g_autoptr(Bin) b = bin_start("mcfecsend", AUDIO);

    push_rtp(b, "sink_0", 0, 100);
    g_assert_cmpuint(count_new(b, "src_0", NULL), ==, 100);
    gst_util_set_object_arg(G_OBJECT(b->element), "channel", "vehicular-20");
    push_rtp(b, "sink_0", 100, 200);

    const guint heard = count_new(b, "src_0", NULL);
    g_assert_cmpuint(heard, <, 100);
    g_assert_cmpuint(stat_of(b->element, "channel-dropped"), ==, 100 - heard);
    gst_util_set_object_arg(G_OBJECT(b->element), "channel", "none");
    push_rtp(b, "sink_0", 200, 300);
    g_assert_cmpuint(count_new(b, "src_0", NULL), ==, 100);
}

/* That is more than one mbmslosssim has pads for. */
static void a_session_may_have_three_hundred_flows(void)
{
    g_autoptr(GString) sections = g_string_new("");

    for (int i = 0; i < 300; i++)
        g_string_append(sections, AUDIO);

    g_autoptr(Bin) b = bin_start("mcfecsend channel=vehicular-1", sections->str);
    gst_element_set_state(b->pipeline, GST_STATE_NULL);
    for (int i = 0; i < 299; i++)
        gst_object_unref(gst_element_request_pad_simple(b->element, "sink_%u"));
    gst_element_set_state(b->pipeline, GST_STATE_PLAYING);
    push_rtp(b, "sink_299", 0, 10);
    g_assert_cmpuint(count_new(b, "src_299", NULL) + stat_of(b->element, "channel-dropped"), ==,
                     10);
}

/* Carries what has left one pad to the other bin, but for one packet in `lose_each`. */
static void carry(Bin *from, const char *out, Bin *to, const char *in, guint lose_each)
{
    for (GstBuffer *packet; (packet = bin_try_pull(from, out));) {
        if (lose_each && buffer_read(packet, 2, 2) % lose_each == lose_each / 2)
            gst_buffer_unref(packet);
        else
            bin_push(to, in, packet);
    }
}

/* Sends packets [first, end) of flows 0 and 1, as far as they have pads, and loses one in ten. */
static void cross(Bin *sender, Bin *receiver, guint first, guint end, guint flows)
{
    for (guint sequence = first; sequence < end; sequence++) {
        if (flows > 1)
            bin_push(sender, "sink_1", rtp_numbered(8, sequence));
        push_rtp(sender, "sink_0", sequence, sequence + 1);
        carry(sender, "src_0", receiver, "sink_0", 10);
        carry(sender, "src_1", receiver, "sink_1", 10);
        carry(sender, "fec_0", receiver, "fec_0", 0);
        bin_advance(receiver, PACKET_TIME);
    }
}

#define TWO_FLOWS                                                       \
    "a=group:FEC-FR A B R\n" AUDIO "a=fec-source-flow: id=0\na=mid:A\n" \
    "m=audio 5002 RTP/AVP 0\na=fec-source-flow: id=1\na=mid:B\n" REPAIR "a=mid:R\n"

static void a_flow_can_be_released_and_requested_again_beside_another(void)
{
    g_autoptr(Bin) sender = bin_start("mcfecsend", TWO_FLOWS);
    g_autoptr(Bin) receiver = bin_start("mcfecrecv", TWO_FLOWS);

    for (guint first = 0; first < 300; first += 100) {
        cross(sender, receiver, first, first + 50, 2);
        gst_element_release_request_pad(sender->element, bin_pad(sender, "sink_1"));
        cross(sender, receiver, first + 50, first + 100, 1);
        bin_expect(receiver, "src_1", first, first + 50);
    }
    cross(sender, receiver, 300, 330, 1);
    bin_expect(receiver, "src_0", 0, 300);
}

static void a_lone_flow_can_be_released_and_requested_again(void)
{
    g_autoptr(Bin) sender = bin_start("mcfecsend", AUDIO "a=fec-source-flow: id=0\n" REPAIR);
    g_autoptr(Bin) receiver = bin_start("mcfecrecv", AUDIO "a=fec-source-flow: id=0\n" REPAIR);

    for (guint first = 0; first < 300; first += 100) {
        cross(sender, receiver, first, first + 100, 1);
        gst_element_release_request_pad(sender->element, bin_pad(sender, "sink_0"));
        carry(sender, "fec_0", receiver, "fec_0", 0);
        bin_advance(receiver, 2 * BUDGET);
        bin_advance(sender, 2 * BUDGET);
        bin_expect(receiver, "src_0", first, first + 100);
    }
}

static void both_ends_take_a_new_sdp_with_no_gap_in_a_flow_that_stays(void)
{
    static const char *const sessions[] = {
        AUDIO "a=fec-source-flow: id=0\n" REPAIR,
        AUDIO "a=fec-source-flow: id=0\n" REPAIR "m=audio 5002 RTP/AVP 0\n",
    };
    g_autoptr(Bin) sender = bin_start("mcfecsend", sessions[0]);
    g_autoptr(Bin) receiver = bin_start("mcfecrecv", sessions[0]);

    for (guint i = 0; i < 20; i++) {
        set_sections(sender->element, sessions[i % 2]);
        set_sections(receiver->element, sessions[i % 2]);
        cross(sender, receiver, 16 * i, 16 * i + 16, 1);
    }
    bin_expect(receiver, "src_0", 0, 290);
}

static void a_key_gives_way_to_the_next_at_its_lifetime(void)
{
    static const char session[] = ENCRYPTED(KEY "|2^4|1:1;" OTHER_KEY "|20|2:1");

    if (!have_element("mcsrtpenc"))
        return;

    g_autoptr(Bin) sender = bin_start("mcfecsend", session);
    g_autoptr(Bin) receiver = bin_start("mcfecrecv", session);
    push_rtp(sender, "sink_0", 0, 10);
    gst_element_release_request_pad(sender->element, bin_pad(sender, "sink_0"));
    push_rtp(sender, "sink_0", 10, 40);
    for (guint i = 0; i < 16 + 20; i++) {
        GstBuffer *packet = bin_pull(sender, "src_0");

        g_assert_cmpuint(buffer_read(packet, gst_buffer_get_size(packet) - 1, 1), ==,
                         1 + (i >= 16));
        bin_push(receiver, "sink_0", packet);
        bin_advance(receiver, PACKET_TIME);
    }
    g_assert_null(bin_try_pull(sender, "src_0"));
    assert_posts(sender->pipeline, GST_MESSAGE_ERROR, "its lifetime of 20 packets");
    bin_expect(receiver, "src_0", 0, 36);
}

static void the_media_s_pad_appears_before_the_repair_s(void)
{
    g_autoptr(Bin) b = bin_start("mcfecsend", AUDIO "a=fec-source-flow: id=0\n" REPAIR);

    bin_pad(b, "sink_0");
    g_assert_cmpuint(b->peers->len, ==, 2);
    g_assert_cmpstr(GST_PAD_NAME(b->peers->pdata[0]), ==, "src_0");
}

static void the_bins_take_a_gmk_as_properties(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autoptr(Bin) sender = bin_start("mcfecsend user=sip:a@example " GMK, AUDIO);
    g_autoptr(Bin) receiver = bin_start("mcfecrecv " GMK, AUDIO);
    bin_push(receiver, "sink_0", rtp_at(7, 99, 8000));
    push_rtp(sender, "sink_0", 100, 105);
    carry(sender, "src_0", receiver, "sink_0", 0);
    bin_advance(receiver, BUDGET);
    bin_expect(receiver, "src_0", 100, 105);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(no_index_is_used_again_after_null);
    ADD_TEST(a_keyring_from_outside_spends_no_index_twice);
    ADD_TEST(flows_with_one_key_and_ssrc_share_no_index);
    ADD_TEST(a_channel_that_is_set_while_playing_takes_effect);
    ADD_TEST(a_session_may_have_three_hundred_flows);
    ADD_TEST(a_flow_can_be_released_and_requested_again_beside_another);
    ADD_TEST(a_lone_flow_can_be_released_and_requested_again);
    ADD_TEST(both_ends_take_a_new_sdp_with_no_gap_in_a_flow_that_stays);
    ADD_TEST(a_key_gives_way_to_the_next_at_its_lifetime);
    ADD_TEST(the_media_s_pad_appears_before_the_repair_s);
    ADD_TEST(the_bins_take_a_gmk_as_properties);
    return rig_run();
}
