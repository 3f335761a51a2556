/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as what comes by MB2-U. A datagram in it must read the same once it is written
 * anew. */
#include "fuzz.h"
#include "session/mb2u/ip.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autofree guint8 *packet = g_memdup2(data, bytes);
    Datagram d, again;

    if (ip_read(&d, packet, bytes) != IP_KIND_UDP)
        return 0;
    REQUIRE(d.payload > packet && d.payload + d.bytes <= packet + bytes && place_port(&d.to));

    const gsize size = ip_header_bytes(&d) + d.bytes;
    g_autofree guint8 *written = g_malloc(size);
    ip_write(&d, written);
    REQUIRE(size <= bytes && ip_read(&again, written, size) == IP_KIND_UDP);
    REQUIRE(place_equal(&d.from, &again.from) && place_equal(&d.to, &again.to) &&
            d.ttl == again.ttl && d.traffic_class == again.traffic_class);
    REQUIRE(d.bytes == again.bytes && !memcmp(d.payload, again.payload, d.bytes));
    return 0;
}
