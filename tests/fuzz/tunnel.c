/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as what comes by MB2-U. A datagram in it must read the same once it is written
 * anew. */
#include "fuzz.h"
#include "support/sock_addr.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autofree guint8 *packet = g_memdup2(data, bytes);
    McfecDatagram d, again;

    if (mcfec_datagram_read(&d, packet, bytes) != MCFEC_IP_KIND_UDP)
        return 0;
    REQUIRE(d.payload > packet && d.payload + d.bytes <= packet + bytes && sock_addr_port(&d.to));

    const gsize size = mcfec_datagram_header_bytes(&d) + d.bytes;
    g_autofree guint8 *written = g_malloc(size);
    mcfec_datagram_write(&d, written);
    REQUIRE(size <= bytes && mcfec_datagram_read(&again, written, size) == MCFEC_IP_KIND_UDP);
    REQUIRE(sock_addr_equal(&d.from, &again.from) && sock_addr_equal(&d.to, &again.to) &&
            d.ttl == again.ttl && d.traffic_class == again.traffic_class);
    REQUIRE(d.bytes == again.bytes && !memcmp(d.payload, again.payload, d.bytes));
    return 0;
}
