/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/send_batch.h"

#include <linux/errqueue.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <sys/socket.h>

enum {
    MESSAGES = 64,
    ARENA_BYTES = 128 << 10,
    MOST_SEGMENTS = 40,
    MOST_TRIES = 8,
    /* A segment cannot be fragmented, so it must fit Ethernet under either IP. */
    MOST_SEGMENT_BYTES = 1452,
};

/* Datagrams that lie end to end. All but the last have the same length. */
typedef struct Run {
    SendTarget target;
    McfecSockAddr to;
    struct iovec data;
    guint count, segment_bytes;
    alignas(struct cmsghdr) char control[3 * CMSG_SPACE(sizeof(int))];
} Run;

struct SendBatch {
    gboolean segments;
    guint count;
    gsize used_bytes;
    Run runs[MESSAGES];
    struct mmsghdr messages[MESSAGES];
    guint8 arena[ARENA_BYTES];
};

SendBatch *send_batch_new(void)
{
    return g_new0(SendBatch, 1);
}

void send_batch_free(SendBatch *batch)
{
    g_free(batch);
}

void send_batch_set_segmenting(SendBatch *batch, gboolean segments)
{
    batch->segments = segments;
}

static void add_control(struct msghdr *message, int level, int type, const void *value, gsize size)
{
    struct cmsghdr *header = (void *)((char *)message->msg_control + message->msg_controllen);

    *header =
        (struct cmsghdr){ .cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type };
    memcpy(CMSG_DATA(header), value, size);
    message->msg_controllen += CMSG_SPACE(size);
}

static struct msghdr message_of(Run *run)
{
    struct msghdr message = { .msg_name = &run->to,
                              .msg_namelen = sock_addr_size(&run->to),
                              .msg_iov = &run->data,
                              .msg_iovlen = 1,
                              .msg_control = run->control };
    const gboolean is_v6 = sock_addr_is_v6(&run->to);

    if (run->target.ttl)
        add_control(&message, is_v6 ? IPPROTO_IPV6 : IPPROTO_IP, is_v6 ? IPV6_HOPLIMIT : IP_TTL,
                    &(int){ run->target.ttl }, sizeof(int));
    if (run->target.traffic_class)
        add_control(&message, is_v6 ? IPPROTO_IPV6 : IPPROTO_IP, is_v6 ? IPV6_TCLASS : IP_TOS,
                    &(int){ run->target.traffic_class }, sizeof(int));
    if (run->count > 1)
        add_control(&message, SOL_UDP, UDP_SEGMENT, &(guint16){ (guint16)run->segment_bytes },
                    sizeof(guint16));
    return message;
}

static void count_sent(const Run *run)
{
    const SendTarget *e = &run->target;

    counts_add(e->counts, e->counter, run->count);
    counts_add(e->counts, e->counter + 1, run->data.iov_len - run->count * e->uncounted_bytes);
}

/* With IP_RECVERR, the ICMP about an earlier packet fails the next send. Returns whether there was
 * any. A packet that has reached a host with no listener was sent all the same. */
static gboolean take_errors(const SendTarget *target)
{
    alignas(struct cmsghdr) char control[256];
    gboolean has_any = FALSE;

    for (;; has_any = TRUE) {
        struct msghdr message = { .msg_control = control, .msg_controllen = sizeof(control) };
        struct sock_extended_err fault;

        if (recvmsg(target->fd, &message, MSG_ERRQUEUE | MSG_DONTWAIT) < 0 ||
            !CMSG_FIRSTHDR(&message))
            return has_any;
        memcpy(&fault, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof(fault));
        if (fault.ee_origin != SO_EE_ORIGIN_LOCAL && fault.ee_errno != ECONNREFUSED)
            counts_add(target->counts, COUNT_UNSENT, 1);
    }
}

/* Returns how many were sent, or 0 if the first cannot be. */
static guint send_messages(const SendTarget *target, struct mmsghdr *messages, guint count)
{
    for (guint tries = 1;; tries++) {
        const int sent = sendmmsg(target->fd, messages, count, 0);
        const gboolean is_full = sent < 0 && (errno == ENOBUFS || errno == EAGAIN);
        const gboolean had_errors = sent < (int)count && take_errors(target);

        if (sent > 0 || is_full || tries >= (had_errors ? MOST_TRIES : 2))
            return (guint)MAX(sent, 0);
    }
}

/* Some routes and devices take no segments. */
static void send_singly(const Run *run)
{
    for (gsize at = 0; at < run->data.iov_len; at += run->segment_bytes) {
        Run one = *run;

        one.count = 1;
        one.data = (struct iovec){ (guint8 *)run->data.iov_base + at,
                                   MIN(run->segment_bytes, run->data.iov_len - at) };

        if (!send_messages(&one.target, &(struct mmsghdr){ .msg_hdr = message_of(&one) }, 1))
            counts_add(one.target.counts, COUNT_UNSENT, 1);
        else
            count_sent(&one);
    }
}

void send_batch_flush(SendBatch *batch)
{
    for (guint i = 0; i < batch->count; i++)
        batch->messages[i].msg_hdr = message_of(&batch->runs[i]);
    for (guint done = 0; done < batch->count;) {
        const Run *run = &batch->runs[done];
        const guint sent = send_messages(&run->target, batch->messages + done, batch->count - done);

        for (guint i = 0; i < sent; i++)
            count_sent(run + i);
        if (!sent && run->count > 1)
            send_singly(run);
        else if (!sent)
            counts_add(run->target.counts, COUNT_UNSENT, 1);
        done += MAX(sent, 1);
    }
    batch->count = 0;
    batch->used_bytes = 0;
}

static gboolean extends(const Run *run, const SendTarget *e, gsize bytes)
{
    const SendTarget *own = &run->target;

    if (own->counter != e->counter || own->ttl != e->ttl ||
        own->traffic_class != e->traffic_class || own->uncounted_bytes != e->uncounted_bytes ||
        !sock_addr_equal(&run->to, e->to))
        return FALSE;
    return bytes && bytes <= run->segment_bytes && run->segment_bytes <= MOST_SEGMENT_BYTES &&
           run->count < MOST_SEGMENTS && run->data.iov_len == run->count * run->segment_bytes;
}

guint8 *send_batch_add(SendBatch *batch, const SendTarget *target, gsize bytes)
{
    if (batch->count == MESSAGES || batch->used_bytes + bytes > ARENA_BYTES ||
        (batch->count && batch->runs[0].target.fd != target->fd))
        send_batch_flush(batch);

    guint8 *room = batch->arena + batch->used_bytes;
    if (!batch->segments || !batch->count ||
        !extends(&batch->runs[batch->count - 1], target, bytes))
        batch->runs[batch->count++] =
            (Run){ *target, *target->to, .data.iov_base = room, .segment_bytes = (guint)bytes };
    batch->runs[batch->count - 1].count++;
    batch->runs[batch->count - 1].data.iov_len += bytes;
    batch->used_bytes += bytes;
    return room;
}
