/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Usage: race NAME MBIT/S SECONDS SEED ROUND-TRIP-MS PORT SENDER RECEIVER
 * Sends an even stream through two relays with pedestrian-5 between them, and prints a table's row.
 * The commands SENDER and RECEIVER relay from PORT to PORT + 2, and from PORT + 4 to PORT + 6. What
 * the receiver sends back is delayed, but never lost. Each packet is one PDU, so 5% are lost. */
#include <arpa/inet.h>
#include <glib.h>
#include <mcfec/channel.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/wait.h>

enum {
    PAYLOAD_BYTES = 1316, /* seven packets of MPEG-TS */
    IP_AND_UDP_BYTES = 28,
    /* The budget of every relay, and time for the machine to be slow */
    BUDGET_US = 480000 + 30000,
    /* Relays connect and settle on this much of the stream, and the same follows the part that
     * counts. */
    MARGIN_US = 3000000,
};

typedef struct Delayed {
    gint64 due_us;
    gsize bytes;
    guint8 data[2048];
} Delayed;

typedef struct Direction {
    int from_fd, to_fd;
    struct sockaddr_in came_from, *to;
    mcfec_channel *channel; /* or NULL */
    GQueue delayed;
} Direction;

typedef struct Race {
    gint64 start_us, one_way_us;
    double interval_us;
    guint first, end, sent; /* packets from `first` to `end` count */
    guint8 *has_come;
    guint come, timely;
    guint64 link_bytes;
} Race;

static struct sockaddr_in loopback(int port)
{
    return (struct sockaddr_in){ AF_INET, htons((guint16)port),
                                 .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
}

static int listen_at(int port)
{
    const struct sockaddr_in name = loopback(port);
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0 || bind(fd, (const struct sockaddr *)&name, sizeof(name)) != 0)
        g_error("cannot listen on port %d", port);
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ 8 << 20 }, sizeof(int)) != 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){ 8 << 20 }, sizeof(int));
    return fd;
}

static GPid start(const char *command)
{
    g_auto(GStrv) words = g_strsplit(command, " ", 0);
    GPid pid;

    if (!g_spawn_async(NULL, words, NULL,
                       G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD |
                           G_SPAWN_STDOUT_TO_DEV_NULL | G_SPAWN_STDERR_TO_DEV_NULL,
                       NULL, NULL, &pid, NULL))
        g_error("cannot run %s", command);
    return pid;
}

static double stop_and_count_cpu(GPid pid)
{
    struct rusage use;

    kill(pid, SIGKILL);
    wait4(pid, NULL, 0, &use);
    return (double)(use.ru_utime.tv_sec + use.ru_stime.tv_sec) +
           (double)(use.ru_utime.tv_usec + use.ru_stime.tv_usec) / 1e6;
}

static void carry(Race *race, Direction *d, gint64 now_us)
{
    Delayed packet = { .due_us = now_us + race->one_way_us };
    socklen_t size = sizeof(d->came_from);

    for (gssize bytes; (bytes = recvfrom(d->from_fd, packet.data, sizeof(packet.data), 0,
                                         (struct sockaddr *)&d->came_from, &size)) >= 0;) {
        int64_t arrival_ns;

        packet.bytes = (gsize)bytes;
        if (race->sent > race->first && race->sent <= race->end)
            race->link_bytes += packet.bytes + IP_AND_UDP_BYTES;
        if (!d->channel || mcfec_channel_send(d->channel, packet.bytes, now_us * 1000,
                                              &arrival_ns) == MCFEC_PASSED)
            g_queue_push_tail(&d->delayed, g_memdup2(&packet, sizeof(packet)));
    }
    while (d->delayed.head && ((Delayed *)d->delayed.head->data)->due_us <= now_us) {
        g_autofree Delayed *due = g_queue_pop_head(&d->delayed);

        sendto(d->to_fd, due->data, due->bytes, 0, (struct sockaddr *)d->to, sizeof(*d->to));
    }
}

/* A packet's bytes follow from its number, which comes after the sync byte of MPEG-TS. */
static void fill(guint8 payload[PAYLOAD_BYTES], guint number)
{
    memset(payload, (guint8)(number * 7), PAYLOAD_BYTES);
    payload[0] = 0x47;
    memcpy(payload + 4, &number, sizeof(number));
}

static void take_arrivals(Race *race, int fd, gint64 now_us)
{
    guint8 payload[PAYLOAD_BYTES], expected[PAYLOAD_BYTES];
    guint number;

    while (recv(fd, payload, sizeof(payload), 0) == PAYLOAD_BYTES) {
        memcpy(&number, payload + 4, sizeof(number));
        fill(expected, number);
        if (number < race->first || number >= race->end || race->has_come[number] ||
            memcmp(payload, expected, PAYLOAD_BYTES) != 0)
            continue;
        race->has_come[number] = TRUE;
        race->come++;
        race->timely +=
            now_us - (gint64)(number * race->interval_us) <= race->one_way_us + BUDGET_US;
    }
}

static void run(Race *race, int port, mcfec_channel *channel)
{
    const int end_fd = listen_at(port + 6);
    struct sockaddr_in sender = loopback(port), receiver = loopback(port + 4);
    Direction forth = { listen_at(port + 2), listen_at(0), .to = &receiver, .channel = channel };
    Direction back = { forth.to_fd, forth.from_fd, .to = &forth.came_from };
    guint8 payload[PAYLOAD_BYTES];

    race->start_us = g_get_monotonic_time();
    while (race->sent < race->end + race->first) {
        const gint64 now_us = g_get_monotonic_time() - race->start_us;

        for (; race->sent * race->interval_us <= (double)now_us; race->sent++) {
            fill(payload, race->sent);
            sendto(end_fd, payload, sizeof(payload), 0, (struct sockaddr *)&sender, sizeof(sender));
        }
        carry(race, &forth, now_us);
        carry(race, &back, now_us);
        take_arrivals(race, end_fd, now_us);
        poll(NULL, 0, 1);
    }
    g_queue_clear_full(&forth.delayed, g_free);
    g_queue_clear_full(&back.delayed, g_free);
}

int main(int argc, char **argv)
{
    if (argc != 9)
        g_error("usage: race NAME MBIT/S SECONDS SEED ROUND-TRIP-MS PORT SENDER RECEIVER");

    const double seconds = g_ascii_strtod(argv[3], NULL);
    Race race = { .one_way_us = g_ascii_strtoll(argv[5], NULL, 10) * 500,
                  .interval_us = PAYLOAD_BYTES * 8 / g_ascii_strtod(argv[2], NULL) };
    const guint count = (guint)(seconds * 1e6 / race.interval_us);
    mcfec_channel_config config;

    race.first = (guint)(MARGIN_US / race.interval_us);
    race.end = race.first + count;
    race.has_come = g_malloc0(race.end);
    mcfec_channel_config_init(&config);
    config.markov = *mcfec_markov_preset("pedestrian-5");
    config.pdu_bytes = sizeof(((Delayed *)NULL)->data);
    config.seed = g_ascii_strtoull(argv[4], NULL, 10);

    mcfec_channel *channel = mcfec_channel_new(&config);
    const GPid receiver = start(argv[8]), sender = start(argv[7]);
    run(&race, (int)g_ascii_strtoll(argv[6], NULL, 10), channel);

    const double cpu_s = stop_and_count_cpu(sender) + stop_and_count_cpu(receiver);
    g_print("| %s | %s | %.1f%% | %.3f%% | %.3f%% | %.1f%% |\n", argv[2], argv[1],
            100.0 * (double)race.link_bytes / count / (PAYLOAD_BYTES + IP_AND_UDP_BYTES) - 100,
            100.0 - 100.0 * race.come / count, 100.0 - 100.0 * race.timely / count,
            100 * cpu_s / (seconds + 2 * MARGIN_US / 1e6));
    mcfec_channel_free(channel);
    g_free(race.has_come);
    return 0;
}
