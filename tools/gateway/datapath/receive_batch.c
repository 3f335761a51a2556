/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/receive_batch.h"

#include <sys/socket.h>

enum {
    /* Over UDP's most and a trailer. At a power of two, all would share a few lines of the cache.
     */
    SLOT_BYTES = 65536 + 1536,
};

struct Inbox {
    struct mmsghdr messages[INBOX_SLOTS];
    struct iovec parts[INBOX_SLOTS];
    Place senders[INBOX_SLOTS];
    guint8 slots[INBOX_SLOTS][SLOT_BYTES];
};

Inbox *inbox_new(void)
{
    Inbox *inbox = g_new0(Inbox, 1);

    for (int i = 0; i < INBOX_SLOTS; i++) {
        inbox->parts[i] = (struct iovec){ inbox->slots[i], G_MAXUINT16 };
        inbox->messages[i].msg_hdr = (struct msghdr){ .msg_name = &inbox->senders[i],
                                                      .msg_namelen = sizeof(Place),
                                                      .msg_iov = &inbox->parts[i],
                                                      .msg_iovlen = 1 };
    }
    return inbox;
}

void inbox_free(Inbox *inbox)
{
    g_free(inbox);
}

guint inbox_fill(Inbox *inbox, int fd)
{
    const int count = recvmmsg(fd, inbox->messages, INBOX_SLOTS, 0, NULL);

    for (int i = 0; i < count; i++)
        inbox->messages[i].msg_hdr.msg_namelen = sizeof(Place);
    return MAX(count, 0);
}

Datagram inbox_get(Inbox *inbox, guint index)
{
    return (Datagram){ .from = inbox->senders[index],
                       .payload = inbox->slots[index],
                       .bytes = inbox->messages[index].msg_len };
}
