/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/receive_batch.h"

#include <sys/socket.h>

enum {
    /* Over UDP's most and a trailer. At a power of two, all would share a few lines of the cache.
     */
    SLOT_BYTES = 65536 + 1536,
};

struct ReceiveBatch {
    struct mmsghdr messages[RECEIVE_BATCH_SLOTS];
    struct iovec parts[RECEIVE_BATCH_SLOTS];
    McfecSockAddr senders[RECEIVE_BATCH_SLOTS];
    guint8 slots[RECEIVE_BATCH_SLOTS][SLOT_BYTES];
};

ReceiveBatch *receive_batch_new(void)
{
    ReceiveBatch *received = g_new0(ReceiveBatch, 1);

    for (int i = 0; i < RECEIVE_BATCH_SLOTS; i++) {
        received->parts[i] = (struct iovec){ received->slots[i], G_MAXUINT16 };
        received->messages[i].msg_hdr = (struct msghdr){ .msg_name = &received->senders[i],
                                                         .msg_namelen = sizeof(McfecSockAddr),
                                                         .msg_iov = &received->parts[i],
                                                         .msg_iovlen = 1 };
    }
    return received;
}

void receive_batch_free(ReceiveBatch *received)
{
    g_free(received);
}

guint receive_batch_fill(ReceiveBatch *received, int fd)
{
    const int count = recvmmsg(fd, received->messages, RECEIVE_BATCH_SLOTS, 0, NULL);

    for (int i = 0; i < count; i++)
        received->messages[i].msg_hdr.msg_namelen = sizeof(McfecSockAddr);
    return MAX(count, 0);
}

McfecDatagram receive_batch_get(ReceiveBatch *received, guint index)
{
    return (McfecDatagram){ .from = received->senders[index],
                            .payload = received->slots[index],
                            .bytes = received->messages[index].msg_len };
}
