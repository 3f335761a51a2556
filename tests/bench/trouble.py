# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: trouble.py MCFEC [SECONDS]

Times the set-up of bearers. Then runs a gateway with 200 streams and an MC server, through one
trouble after another. It needs network and mount namespaces of its own.
"""

import contextlib
import itertools
import json
import multiprocessing
import os
import resource
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "gateway"))
from harness import (BEARER_RESULT, HERE, TMGI, Gateway, Server, find, number,  # noqa: E402
                     request_for, start_bearer, stop_bearer)

MCFEC = os.path.realpath(sys.argv[1])
SECONDS = float(sys.argv[2]) if sys.argv[2:] else 1200
PORT, SINK_PORT, STREAMS, FRAMES_A_SECOND, SPELL_SECONDS = 10000, 5000, 200, 25, 4
SO_RCVBUFFORCE = 33


def time_set_up(count, in_each_request):
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder, \
            Gateway(MCFEC, PORT, f"--state={folder}/state", port_count=9000) as g:
        server, began = Server(g), time.monotonic()
        for _ in range(count // in_each_request):
            responses = server.ask_of_bearers([start_bearer()] * in_each_request)
            assert all(number(response, BEARER_RESULT) == 1 for response in responses)
        return time.monotonic() - began


def run_streams(ports, results):
    """Each stream goes to an address of its own, and all come to one socket."""
    sink = socket.socket(type=socket.SOCK_DGRAM)
    sink.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
    sink.bind(("", SINK_PORT))
    sink.setblocking(False)
    frames, began, received = int(SECONDS * FRAMES_A_SECOND), time.monotonic(), 0
    for frame in range(frames + FRAMES_A_SECOND):
        time.sleep(max(began + frame / FRAMES_A_SECOND - time.monotonic(), 0))
        packet = struct.pack("!BBHII", 128, 96, frame % 65536, frame * 3600, 7) + bytes(988)
        for port in ports if frame < frames else []:
            sink.sendto(packet, (HERE, port))
        with contextlib.suppress(BlockingIOError):
            while sink.recv(2000):
                received += 1
    results.put((frames * len(ports), received))


class Trial:
    def __init__(self, gateway):
        self.g, self.is_over = gateway, False
        self.log_flows = threading.Event()
        self.log_flows.set()
        self.is_ready = True  # or None while that is changing
        self.probes, self.untrue, self.slowest = 0, 0, 0.0
        self.bearers, self.made, self.refused = {}, 0, 0

    def read_log(self, descriptor):
        while self.log_flows.wait() and os.read(descriptor, 65536):
            pass

    def probe(self):
        for path in itertools.cycle(["/healthz", "/readyz"]):
            if self.is_over:
                return
            was_ready, began = self.is_ready, time.monotonic()
            status = self.g.probe(path)
            self.slowest = max(self.slowest, time.monotonic() - began)
            if path == "/healthz" or (was_ready is not None and was_ready == self.is_ready):
                self.probes += 1
                self.untrue += status != (200 if path == "/healthz" or was_ready else 503)
            time.sleep(0.05)

    def make_and_end_bearers(self):
        server = Server(self.g)
        while not self.is_over:
            for response in server.ask_of_bearers([start_bearer()] * 3):
                if number(response, BEARER_RESULT) == 1:
                    self.bearers[find(response, TMGI)] = response
                    self.made += 1
                else:
                    self.refused += 1
            for tmgi in list(self.bearers)[:-50]:
                response = server.ask_of_bearers([stop_bearer(self.bearers[tmgi])])[0]
                if number(response, BEARER_RESULT) == 1:
                    del self.bearers[tmgi]
            assert server.refresh(*self.bearers)
            time.sleep(0.5)

    def spell_of_not_ready(self, begin, end):
        for step, is_ready in (begin, False), (end, True):
            self.is_ready = None
            step()
            time.sleep(0.1)
            self.is_ready = is_ready
            time.sleep(0 if is_ready else SPELL_SECONDS)

    def fill_the_disk(self):
        def fill():
            for _ in range(3):
                with contextlib.suppress(OSError), open("disk/filler", "ab", 0) as filler:
                    while filler.write(bytes(4096)):
                        pass
                time.sleep(0.1)
        self.spell_of_not_ready(fill, Path("disk/filler").unlink)

    def take_descriptors(self):
        def limit(count):
            resource.prlimit(self.g.process.pid, resource.RLIMIT_NOFILE, (count, most))
        most = resource.prlimit(self.g.process.pid, resource.RLIMIT_NOFILE)[1]
        self.spell_of_not_ready(lambda: limit(self.g.descriptors() - 100), lambda: limit(most))

    def stall_the_log(self):
        self.log_flows.clear()
        instance = "/fec/" + self.g.instances()[0]["id"]
        for n in range(700):
            self.g.ask("PATCH", instance, {"max_bitrate": 400000 + n})
        time.sleep(SPELL_SECONDS)
        self.log_flows.set()

    def hold_idle_connections(self):
        with contextlib.ExitStack() as idle:
            for n in range(330):
                idle.enter_context(socket.create_connection((HERE, PORT + (n % 11 == 0))))
                time.sleep(0.001)
            time.sleep(SPELL_SECONDS)

    def reload(self):
        for n in range(SPELL_SECONDS):
            write_settings(extra_port=6000 + 4 * n)
            self.g.process.send_signal(signal.SIGHUP)
            time.sleep(1)

    def megabytes(self):
        pages = (Path(f"/proc/{pid}/statm").read_text().split()[1]
                 for pid in (self.g.process.pid, self.g.node_pid()))
        return sum(map(int, pages)) * resource.getpagesize() / 1e6


def stream(n, **fields):
    return request_for(SINK_PORT, f"127.1.0.{n + 1}", max_bitrate=400000, **fields)


def write_settings(extra_port):
    declared = [stream(n, name=f"stream {n}") for n in range(STREAMS // 2, STREAMS)]
    declared.append(request_for(extra_port, name="changing"))
    Path("settings.new").write_text(json.dumps({"state": "disk/state", "instances": declared}))
    Path("settings.new").rename("settings")


def run_through_trouble():
    os.mkdir("disk")
    subprocess.run("mount -t tmpfs -o size=8M none disk".split(), check=True)
    write_settings(6000)
    repair_sink = socket.socket(type=socket.SOCK_DGRAM)
    repair_sink.bind(("", SINK_PORT + 2))
    reader, writer = os.pipe()
    options = "--config=settings", "--tmgi-lifetime=10"
    g = Gateway(MCFEC, PORT, *options, port_count=9000, stdout=writer).__enter__()
    trial, results = Trial(g), multiprocessing.Queue()
    threading.Thread(target=trial.read_log, args=[reader], daemon=True).start()
    for n in range(STREAMS // 2):
        g.set_up(stream(n))
    ports = [i["flows"][0]["send_to"]["port"] for i in g.instances() if i.get("name") != "changing"]
    streams = multiprocessing.Process(target=run_streams, args=(ports, results))
    streams.start()
    threads = [threading.Thread(target=job) for job in (trial.probe, trial.make_and_end_bearers)]
    for thread in threads:
        thread.start()

    memory = []
    while streams.is_alive():
        time.sleep(1)
        for trouble in (trial.fill_the_disk, trial.take_descriptors, trial.stall_the_log,
                        trial.hold_idle_connections, trial.reload):
            trouble()
        memory.append(trial.megabytes())
    survived = all(thread.is_alive() for thread in threads)
    trial.is_over = True
    for thread in threads:
        thread.join()
    g.process.kill()
    g.process.wait()
    with Gateway(MCFEC, PORT, *options, port_count=9000) as again:
        kept = {bytes.fromhex(i["tmgi"]) for i in again.instances() if "bearer" in i}

    sent, received = results.get()
    wrong_bearers = len(kept ^ set(trial.bearers))
    print(f"Rounds of five troubles: {len(memory)}")
    print(f"Packets of {len(ports)} streams: {sent} sent, {sent - received} dropped")
    print(f"Bearers: {trial.made} made, {trial.refused} refused, {wrong_bearers} lost or left over")
    print(f"Probes: {trial.probes}, {trial.untrue} untrue, slowest {trial.slowest * 1000:.0f} ms")
    print("Memory after each quarter, in MB:",
          *(f"{memory[(len(memory) - 1) * n // 4]:.1f}" for n in range(1, 5)))
    subprocess.run(["umount", "disk"], check=True)
    return (survived and sent == received and not wrong_bearers and not trial.untrue
            and trial.slowest < 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for each in 100, 1:
            few, many = (min(time_set_up(count, each) for _ in range(3)) for count in (200, 2000))
            print(f"Bearers, {each} to a request: 200 in {few:.3f} s, 2000 in {many:.3f} s,",
                  f"which is {many / few:.1f} times as long", flush=True)
        sys.exit(not run_through_trouble())
