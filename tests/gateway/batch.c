/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams that leave together, where the kernel takes them and where it does not. */
#include "client.h"
#include "gateway/datapath/send_batch.h"
#include "schemes.h"

static void send_three(GSocket *from, guint port, Counts *counts)
{
    McfecSockAddr to = sock_addr_of(FALSE, (const guint8[]){ 127, 0, 0, 1 });
    const SendTarget target = { g_socket_get_fd(from), &to, .counts = counts,
                                .counter = COUNT_PACKETS };
    SendBatch *batch = send_batch_new();

    sock_addr_set_port(&to, (guint16)port);
    send_batch_set_segmenting(batch, TRUE);
    for (int n = 0; n < 3; n++)
        memset(send_batch_add(batch, &target, n < 2 ? 100 : 40), n, n < 2 ? 100 : 40);
    send_batch_flush(batch);
    send_batch_free(batch);
}

/* Linux cuts no segments for a socket that sends no checksums. */
static void a_run_that_cannot_be_cut_goes_one_by_one(void)
{
    g_autoptr(GSocket) from = udp_open("127.0.0.1");
    g_autoptr(GSocket) to = udp_open("127.0.0.1");
    Counts counts = { 0 };
    char data[300];

    g_assert_true(g_socket_set_option(from, SOL_SOCKET, SO_NO_CHECK, 1, NULL));
    send_three(from, udp_port(to), &counts);
    g_assert_cmpuint(counts_read(&counts, COUNT_PACKETS), ==, 3);
    g_assert_cmpuint(counts_read(&counts, COUNT_BYTES), ==, 240);
    g_assert_cmpuint(counts_read(&counts, COUNT_UNSENT), ==, 0);
    for (int n = 0; n < 3; n++) {
        g_assert_cmpint(g_socket_receive(to, data, sizeof(data), NULL, NULL), ==, n < 2 ? 100 : 40);
        g_assert_cmpint((guchar)data[0], ==, n);
    }
}

/* The kernel refuses port 0 before anything is sent. */
static void each_datagram_that_is_refused_is_counted(void)
{
    g_autoptr(GSocket) from = udp_open("127.0.0.1");
    Counts counts = { 0 };

    send_three(from, 0, &counts);
    g_assert_cmpuint(counts_read(&counts, COUNT_PACKETS), ==, 0);
    g_assert_cmpuint(counts_read(&counts, COUNT_UNSENT), ==, 3);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(a_run_that_cannot_be_cut_goes_one_by_one);
    ADD_TEST(each_datagram_that_is_refused_is_counted);
    return g_test_run();
}
