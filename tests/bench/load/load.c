/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "load.h"

#include <netinet/in.h>
#include <sched.h>
#include <sys/socket.h>

enum {
    PACKET_BYTES = 1200,
    PACKET_US = 9600,
    FRAME_US = 33333,
    WARM_UP_US = 1000000,
    /* To read every stream would take too much of the load's core. */
    STREAMS_PER_TIMED = 8,
    FLOOD_PER_TICK = 8,
    TICK_US = 100,
};

typedef struct Stream {
    GSocket *media, *repair;
    guint port;
    gint64 sent;
} Stream;

typedef struct Load {
    const SteadySim *trial;
    Stream *streams, intruder;
    GSocket *sender;
    GArray *delays_us;
    gint64 start_us, turns;
} Load;

static void run_on(guint first_core, guint count)
{
    cpu_set_t cores;

    CPU_ZERO(&cores);
    for (guint i = 0; i < count; i++)
        CPU_SET(first_core + i, &cores);
    g_assert_cmpint(sched_setaffinity(0, sizeof(cores), &cores), ==, 0);
}

/* The kernel stamps each arrival, so that it does not matter when it is read. */
static void collect(Load *load, const Stream *stream)
{
    gint64 sent_us;
    union {
        char bytes[CMSG_SPACE(sizeof(struct timeval))];
        struct cmsghdr header;
    } control;
    struct msghdr message = { .msg_iov = &(struct iovec){ &sent_us, sizeof(sent_us) },
                              .msg_iovlen = 1,
                              .msg_control = &control,
                              .msg_controllen = sizeof(control) };

    while (recvmsg(g_socket_get_fd(stream->media), &message, 0) > 0) {
        struct timeval at;

        memcpy(&at, CMSG_DATA(&control.header), sizeof(at));

        const gint64 delay_us = at.tv_sec * G_USEC_PER_SEC + at.tv_usec - sent_us;
        g_array_append_val(load->delays_us, delay_us);
    }
}

/* The streams take turns, evenly spread. Returns by how much this process ended behind. */
static gint64 send_until(Load *load, gint64 end_us)
{
    static gint64 packet[G_MAXUINT16 / sizeof(gint64)] = { [1] = 1 };
    const SteadySim *t = load->trial;
    const gint64 round_us = t->is_framed ? FRAME_US : PACKET_US;

    for (gint64 due_us; (due_us = load->turns * round_us / t->streams) < end_us; load->turns++) {
        const gint64 round = load->turns / t->streams, index = load->turns % t->streams;
        Stream *stream = &load->streams[index];

        while (g_get_monotonic_time() < load->start_us + due_us) {
            for (int n = 0; t->intruder && n < FLOOD_PER_TICK; n++)
                udp_send(load->sender, load->intruder.port, packet, t->intruder_bytes);
            g_usleep(TICK_US);
        }
        if (index % STREAMS_PER_TIMED == 0 && (round + index / STREAMS_PER_TIMED) % 4 == 0)
            collect(load, stream);
        for (; stream->sent < (round + 1) * round_us / PACKET_US; stream->sent++) {
            packet[0] = g_get_real_time();
            udp_send(load->sender, stream->port, packet, PACKET_BYTES);
        }
    }
    return g_get_monotonic_time() - load->start_us - end_us;
}

static void open_stream(Stream *stream, Gateway *g, const char *fields, gboolean is_timed)
{
    *stream = (Stream){ .media = udp_open("127.0.0.1"), .repair = udp_open("127.0.0.1") };
    g_socket_set_option(stream->media, SOL_SOCKET, is_timed ? SO_TIMESTAMP : SO_RCVBUF, 1, NULL);
    g_socket_set_option(stream->repair, SOL_SOCKET, SO_RCVBUF, 1, NULL);

    g_autofree char *request =
        request_new(udp_port(stream->media), udp_port(stream->repair), fields);
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request), ==, 201);
    stream->port = (guint)gateway_number(g, "$.flows[0].send_to.port");
}

static void close_stream(Stream *stream)
{
    g_clear_object(&stream->media);
    g_clear_object(&stream->repair);
}

static void release(Gateway *g, const char *query)
{
    g_autofree char *id = gateway_string(g, "$.id");
    g_autofree char *path = g_strconcat("/fec/", id, query, NULL);

    g_assert_cmpuint(gateway_ask(g, "DELETE", path, NULL), <, 300);
}

static int compare_delays(gconstpointer a, gconstpointer b)
{
    return (*(const gint64 *)a > *(const gint64 *)b) - (*(const gint64 *)a < *(const gint64 *)b);
}

static double delay_ms(const Load *load, double quantile)
{
    return (double)g_array_index(load->delays_us, gint64,
                                 (guint)(quantile * (load->delays_us->len - 1))) /
           1000;
}

static void collect_all(Load *load)
{
    for (guint i = 0; i < load->trial->streams; i += STREAMS_PER_TIMED)
        collect(load, &load->streams[i]);
}

static void read_outcome(Outcome *o, Load *load, Gateway *g)
{
    const SteadySim *t = load->trial;

    g_usleep(G_USEC_PER_SEC / 2);
    collect_all(load);
    g_array_sort(load->delays_us, compare_delays);
    o->median_ms = delay_ms(load, 0.5);
    o->p99_ms = delay_ms(load, 0.99);
    o->most_ms = delay_ms(load, 1);
    for (guint i = 0; i < t->streams; i++)
        o->packets += load->streams[i].sent;
    gateway_ask(g, "GET", "/fec", NULL);
    o->dropped =
        o->packets - gateway_number(g, t->only_forwards ? "$.instances[*].stats.passed_packets"
                                                        : "$.instances[*].stats.packets");
    o->repair_share = (double)gateway_number(g, "$.instances[*].stats.repair_bytes") /
                      (double)(o->packets * PACKET_BYTES);
}

Outcome steady_sim_run(const SteadySim *t)
{
    g_setenv("MCFEC", t->program, TRUE);
    run_on(0, t->cores);

    g_autoptr(Gateway) g = gateway_start(t->options);
    g_autoptr(GSocket) sender = udp_open("127.0.0.1");
    g_autoptr(GArray) delays_us = g_array_new(FALSE, FALSE, sizeof(gint64));
    g_autofree Stream *streams = g_new(Stream, t->streams);
    Load load = { t, streams, .sender = sender, .delays_us = delays_us };
    Outcome o = { 0 };

    run_on(1, 1);
    for (guint i = 0; i < t->streams; i++) {
        open_stream(&streams[i], g, "\"repair_bitrate\": 500000", i % STREAMS_PER_TIMED == 0);
        if (t->only_forwards)
            release(g, "?flows=keep");
    }
    if (t->intruder)
        open_stream(&load.intruder, g, t->intruder, FALSE);
    load.start_us = g_get_monotonic_time();
    send_until(&load, WARM_UP_US);
    collect_all(&load);
    g_array_set_size(delays_us, 0);

    const double cpu_before = gateway_cpu_seconds(g);
    const gint64 behind_us = send_until(&load, WARM_UP_US + t->seconds * (gint64)G_USEC_PER_SEC);
    o.cores_used =
        (gateway_cpu_seconds(g) - cpu_before) / (t->seconds + (double)behind_us / G_USEC_PER_SEC);
    o.resident_mb = gateway_process_value(g, "VmRSS") * 1.024e-3;
    o.load_was_made = behind_us < t->seconds * (gint64)G_USEC_PER_SEC / 100;
    if (t->intruder)
        release(g, "");
    read_outcome(&o, &load, g);
    for (guint i = 0; i < t->streams; i++)
        close_stream(&streams[i]);
    close_stream(&load.intruder);
    return o;
}
