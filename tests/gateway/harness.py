# SPDX-License-Identifier: LGPL-2.1-or-later
"""A gateway in a process of its own, and an MC server that speaks Diameter to it."""

import http.client
import itertools
import json
import os
import socket
import struct
import subprocess
import time

HERE = "127.0.0.1"
MB2C, VENDOR, ACTION, NOTIFICATION = 16777335, 10415, 8388662, 8388663
GREETING, WATCHDOG, REQUEST, PROXIABLE = 257, 280, 0x80, 0x40
RESULT_CODE, TMGI, FLOW_ID, BEARER_RESPONSE, BEARER_RESULT = 268, 900, 920, 3505, 3506


def wait_for(condition, seconds=10):
    until = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < until, "what was awaited did not happen"
        time.sleep(0.02)
    return result


def request_for(port, host=HERE, **fields):
    sdp = f"v=0\nc=IN IP4 {host}\nm=video {port} RTP/AVP 96\na=rtpmap:96 H264/90000\n"
    rate = {} if "code_rate" in fields else {"max_bitrate": 1500000}
    repair = {"address": host, "port": port + 2}
    return {"latency_ms": 480, "repair": repair, "sdp": sdp, **rate, **fields}


class Gateway:
    """It takes HTTP at `port`, MB2-C at the next, and flows at `port_count` from 100 up."""

    def __init__(self, mcfec, port, *options, port_count=100, prefix=(), **how):
        self.port, self.token = port, None
        how.setdefault("stdout", open("log", "a"))
        self.process = subprocess.Popen(
            [*prefix, mcfec, "gateway", f"--listen={HERE}:{port}", f"--mb2c={HERE}:{port + 1}",
             f"--ports={port + 100}-{port + 99 + port_count}", *options],
            stderr=subprocess.STDOUT, **how)

    def __enter__(self):
        wait_for(lambda: self.process.poll() is not None or self.probe("/healthz") == 200, 30)
        assert self.process.poll() is None, open("log").read()
        return self

    def __exit__(self, fault, *_):
        self.process.terminate()
        assert self.process.wait(5) == 0 or fault

    def ask(self, method, path, body=None):
        connection = http.client.HTTPConnection(HERE, self.port, timeout=20)
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            connection.request(method, path, body and json.dumps(body), headers)
            answer = connection.getresponse()
            text = answer.read().decode()
            return answer.status, json.loads(text) if text.startswith("{") else text
        finally:
            connection.close()

    def probe(self, path):
        try:
            return self.ask("GET", path)[0]
        except OSError:
            return None

    def instances(self, query=""):
        return self.ask("GET", "/fec" + query)[1]["instances"]

    def set_up(self, request):
        status, instance = self.ask("POST", "/fec", request)
        assert status == 201, instance
        return instance

    def node_pid(self):
        pid = self.process.pid
        return int(open(f"/proc/{pid}/task/{pid}/children").read() or 0)

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))


def avp(code, *values):
    """Codes from 500 up are 3GPP's."""
    data = b"".join(struct.pack("!I", v) if isinstance(v, int) else v for v in values)
    vendor = struct.pack("!I", VENDOR) if code >= 500 else b""
    flags = 0x80 if code in (932, 3525) else 0xC0 if vendor else 0x40
    length = 8 + len(vendor) + len(data)
    return struct.pack("!II", code, flags << 24 | length) + vendor + data + bytes(-length % 4)


def find_all(data, code):
    at = 0
    while at < len(data):
        found, word = struct.unpack_from("!II", data, at)
        if found == code:
            yield data[at + (12 if word >> 31 else 8):at + (word & 0xFFFFFF)]
        at += (word & 0xFFFFFF) + 3 & ~3


def find(data, *path):
    for code in path:
        data = next(find_all(data, code), b"")
    return data


def number(data, *path):
    return int.from_bytes(find(data, *path), "big")


def start_bearer():
    return avp(3504, avp(902, 0), avp(903, b"\0\0\1"), avp(1016, avp(1028, 65), avp(1025, 500000)))


def stop_bearer(response):
    named = avp(TMGI, find(response, TMGI)), avp(FLOW_ID, find(response, FLOW_ID))
    return avp(3504, avp(902, 1), *named)


class Server:
    def __init__(self, gateway, name=b"server.localdomain"):
        self.socket = socket.create_connection((HERE, gateway.port + 1), timeout=20)
        self.origin = avp(264, name) + avp(296, b"localdomain")
        self.numbers = itertools.count(1)
        greeting = avp(257, b"\0\1\x7f\0\0\1") + avp(266, 0) + avp(269, b"test")
        self.send(REQUEST, GREETING, self.origin + greeting + avp(258, MB2C))
        assert number(self.read()[3], RESULT_CODE) == 2001

    def send(self, flags, command, body, ids=None):
        application = MB2C if command >= ACTION else 0
        ids = ids or struct.pack("!II", *[next(self.numbers)] * 2)
        words = 1 << 24 | 20 + len(body), flags << 24 | command, application
        self.socket.sendall(struct.pack("!III", *words) + ids + body)

    def read_exactly(self, count):
        data = b""
        while len(data) < count:
            data += (more := self.socket.recv(count - len(data)))
            if not more:
                raise ConnectionError("the gateway has hung up")
        return data

    def read(self):
        """Returns the flags, the command, the two identifiers, and the AVPs."""
        first, second, _, ids = struct.unpack("!III8s", self.read_exactly(20))
        return second >> 24, second & 0xFFFFFF, ids, self.read_exactly((first & 0xFFFFFF) - 20)

    def answer(self, request, before=b"", after=b""):
        flags, command, ids, body = request
        session = avp(263, find(body, 263)) if command >= ACTION else b""
        result = before + avp(RESULT_CODE, 2001) + after
        self.send(flags & PROXIABLE, command, session + result + self.origin, ids)

    def await_command(self, wanted):
        while (message := self.read())[1] != wanted:
            if message[0] & REQUEST:
                self.answer(message)
        return message

    def send_request(self, *avps, realm=b"localdomain"):
        session = avp(263, b"test;%d;%d" % (id(self), next(self.numbers)))
        common = session + avp(258, MB2C) + avp(277, 1) + self.origin + avp(283, realm)
        self.send(REQUEST | PROXIABLE, ACTION, common + b"".join(avps))

    def ask(self, *avps, **how):
        self.send_request(*avps, **how)
        return self.await_command(ACTION)[3]

    def ask_of_bearers(self, requests):
        return list(find_all(self.ask(*requests), BEARER_RESPONSE))

    def allocate(self):
        return find(self.ask(avp(3509, avp(3516, 1))), 3510, TMGI)

    def refresh(self, *tmgis):
        answer = self.ask(avp(3509, avp(3516, 0), *(avp(TMGI, tmgi) for tmgi in tmgis)))
        return number(answer, 3510, 3511) == 1
