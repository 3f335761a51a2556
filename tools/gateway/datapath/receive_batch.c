/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/receive_batch.h"

#include "support/tx_socket.h"

#include <stdalign.h>
#include <sys/socket.h>

enum {
    /* Over UDP's most and a trailer. At a power of two, all would share a few lines of the cache.
     */
    SLOT_BYTES = 65536 + 1536,
    CONTROL_BYTES = CMSG_SPACE(sizeof(int)),
};

struct ReceiveBatch {
    int used; /* slots whose lengths the kernel has changed */
    struct mmsghdr messages[RECEIVE_BATCH_SLOTS];
    struct iovec parts[RECEIVE_BATCH_SLOTS];
    McfecSockAddr senders[RECEIVE_BATCH_SLOTS];
    alignas(struct cmsghdr) char controls[RECEIVE_BATCH_SLOTS][CONTROL_BYTES];
    guint8 slots[RECEIVE_BATCH_SLOTS][SLOT_BYTES];
};

ReceiveBatch *receive_batch_new(void)
{
    ReceiveBatch *received = g_new0(ReceiveBatch, 1);

    received->used = RECEIVE_BATCH_SLOTS;
    for (int i = 0; i < RECEIVE_BATCH_SLOTS; i++) {
        received->parts[i] =
            (struct iovec){ received->slots[i] + RECEIVE_BATCH_HEADROOM, G_MAXUINT16 };
        received->messages[i].msg_hdr = (struct msghdr){ .msg_name = &received->senders[i],
                                                         .msg_iov = &received->parts[i],
                                                         .msg_iovlen = 1,
                                                         .msg_control = received->controls[i] };
    }
    return received;
}

void receive_batch_free(ReceiveBatch *received)
{
    g_free(received);
}

/* A socket of IPv6 may get IPv4 too. */
void receive_batch_ask_for_dscp(GSocket *socket)
{
    g_socket_set_option(socket, IPPROTO_IP, IP_RECVTOS, TRUE, NULL);
    if (g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV6)
        g_socket_set_option(socket, IPPROTO_IPV6, IPV6_RECVTCLASS, TRUE, NULL);
}

guint receive_batch_fill(ReceiveBatch *received, int fd)
{
    for (int i = 0; i < received->used; i++) {
        received->messages[i].msg_hdr.msg_namelen = sizeof(McfecSockAddr);
        received->messages[i].msg_hdr.msg_controllen = CONTROL_BYTES;
    }
    received->used = recvmmsg(fd, received->messages, RECEIVE_BATCH_SLOTS, 0, NULL);
    return MAX(received->used, 0);
}

/* ECN is left behind, since it speaks of one path. */
static guint8 traffic_class_of(const struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    int value = control ? *CMSG_DATA(control) : 0;

    if (control && control->cmsg_level == IPPROTO_IPV6)
        memcpy(&value, CMSG_DATA(control), sizeof(value));
    return (guint8)(value >> DSCP_SHIFT << DSCP_SHIFT);
}

McfecDatagram receive_batch_get(ReceiveBatch *received, guint index)
{
    return (McfecDatagram){ .from = received->senders[index],
                            .traffic_class = traffic_class_of(&received->messages[index].msg_hdr),
                            .payload = received->slots[index] + RECEIVE_BATCH_HEADROOM,
                            .bytes = received->messages[index].msg_len };
}
