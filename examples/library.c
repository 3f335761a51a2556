/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sends 100 packets through libmcfec, loses ten in a row, and gets them back in order.
 *
 * cc library.c $(pkg-config --cflags --libs mcfec) */
#include <mcfec/receiver.h>
#include <mcfec/sender.h>
#include <stdio.h>
#include <stdlib.h>

static int delivered;

static void deliver(mcfec_receiver *receiver, int64_t now_ns)
{
    for (mcfec_packet packet; mcfec_receiver_pull(receiver, now_ns, &packet); delivered++) {
        if (packet.recovered)
            printf("recovered \"%.*s\"\n", (int)packet.bytes, (const char *)packet.data);
        free(packet.tag);
    }
}

/* A live program also calls this at mcfec_sender_next_ns(), when no packet comes. */
static void send_repair(mcfec_sender *sender, mcfec_receiver *receiver, int64_t now_ns)
{
    for (mcfec_packet repair; mcfec_sender_pull(sender, now_ns, &repair);) {
        mcfec_receiver_push_repair(receiver, repair.data, repair.bytes, repair.time_ns);
        deliver(receiver, repair.time_ns);
    }
}

int main(void)
{
    mcfec_sender_config tx;
    mcfec_receiver_config rx;

    mcfec_sender_config_init(&tx, MCFEC_RLC_GF256);
    tx.auto_symbol_size = tx.auto_density = true;
    mcfec_receiver_config_init(&rx, MCFEC_RLC_GF256);
    rx.ordered = true;

    mcfec_sender *sender = mcfec_sender_new(&tx);
    mcfec_receiver *receiver = mcfec_receiver_new(&rx);
    for (int n = 0; n < 100 && sender && receiver; n++) {
        const int64_t now_ns = n * 10 * MCFEC_MS;
        uint8_t *packet = malloc(32 + MCFEC_MAX_TRAILER_BYTES);
        if (!packet)
            break;

        const int bytes = snprintf((char *)packet, 32, "packet %d", n);

        send_repair(sender, receiver, now_ns);

        const int trailer_bytes =
            mcfec_sender_push(sender, 0, packet, bytes, now_ns, packet + bytes);
        const bool is_lost = trailer_bytes < 0 || (n >= 40 && n < 50);
        /* A packet that the receiver takes must stay as it is until it has been pulled. */
        if (is_lost || mcfec_receiver_push_source(receiver, 0, packet, bytes + trailer_bytes,
                                                  now_ns, packet) != MCFEC_OK)
            free(packet);
        deliver(receiver, now_ns);
    }
    if (receiver)
        deliver(receiver, MCFEC_NEVER);
    mcfec_sender_free(sender);
    mcfec_receiver_free(receiver);
    printf("%d of 100 delivered\n", delivered);
    return delivered != 100;
}
