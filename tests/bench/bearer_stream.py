# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: bearer_stream.py BEARER-ADDRESS:PORT OWN-ADDRESS SECONDS

Sends MB2-U for itself into a bearer, and prints the longest time for which none came back.
"""

import contextlib
import socket
import struct
import sys
import time

PORT = 5000
(host, port), own = sys.argv[1].split(":"), socket.inet_aton(sys.argv[2])
header = struct.pack("!HHIHH", 0x4500, 128, 0, 64 << 8 | socket.IPPROTO_UDP, 0) + own + own
checksum = 0xFFFF - sum(struct.unpack("!10H", header)) % 0xFFFF
packet = header[:10] + struct.pack("!H", checksum) + header[12:]
packet += struct.pack("!4H", PORT, PORT, 108, 0) + bytes(100)

with socket.socket(type=socket.SOCK_DGRAM) as both:
    both.bind(("", PORT))
    both.setblocking(False)
    began = heard = time.monotonic()
    longest = 0.0
    while (now := time.monotonic()) < began + float(sys.argv[3]):
        longest = max(longest, now - heard)
        with contextlib.suppress(OSError):
            both.sendto(packet, (host, int(port)))
            while both.recv(2000):
                heard = now
        time.sleep(0.01)
print(f"{longest:.2f}")
