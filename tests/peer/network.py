# SPDX-License-Identifier: LGPL-2.1-or-later
"""IPv4 multicast sockets."""
import select
import socket
import struct
from typing import NamedTuple

from channels import Channel

SO_TIMESTAMP = 29
TIMEVAL = struct.Struct('@ll')


class Datagram(NamedTuple):
    """The time is the kernel's, so a busy receiver does not make a sender seem late."""
    time: float
    channel: Channel
    source: str
    data: bytes


def membership(group, local_address, interface):
    return struct.pack('@4s4si', socket.inet_aton(group), socket.inet_aton(local_address),
                       socket.if_nametoindex(interface))


def open_sender(source, interface):
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.bind((source, 0))
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF,
                      membership('0.0.0.0', source, interface))
    return sender


class Receiver:
    def __init__(self, interface):
        self.interface = interface
        self.channels = {}

    def join(self, channel):
        receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        receiver.bind((channel.address, channel.port))
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                            membership(channel.address, '0.0.0.0', self.interface))
        self.channels[receiver] = channel

    def read(self, timeout):
        """Returns all that has come, in order, or nothing if the timeout passes first."""
        datagrams = []
        while ready := select.select(self.channels, [], [], 0 if datagrams else timeout)[0]:
            for receiver in ready:
                data, extra, _, sender = receiver.recvmsg(1 << 16, socket.CMSG_SPACE(TIMEVAL.size))
                seconds, microseconds = TIMEVAL.unpack(extra[0][2])
                datagrams.append(Datagram(seconds + microseconds / 1e6, self.channels[receiver],
                                          sender[0], data))
        return sorted(datagrams, key=lambda datagram: datagram.time)
