# SPDX-License-Identifier: LGPL-2.1-or-later
"""Usage: trouble.py MCFEC [NAME]

The gateway under ordinary trouble, and as it is provisioned and audited. Each test has a process,
a folder and ports of its own.
"""

import concurrent.futures
import fcntl
import json
import os
import resource
import shutil
import signal
import socket
import ssl
import struct
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

from harness import (BEARER_RESULT, HERE, NOTIFICATION, RESULT_CODE, TMGI, Gateway, Server, avp,
                     find, number, request_for, start_bearer, stop_bearer, wait_for)

MCFEC = os.path.realpath(sys.argv[1])
TESTS = []
TOKEN, OTHER_TOKEN, READ_TOKEN = "a" * 16, "b" * 16, "c" * 16


def test(function):
    TESTS.append(function)
    return function


def needs_root(function):
    function.needs_root = True
    return test(function)


def logged(text):
    return wait_for(lambda: text in Path("log").read_text())


def refused_at_start(port, text, *options, **how):
    assert Gateway(MCFEC, port, *options, **how).process.wait(10) in (1, 2)
    logged(text)


def listen(port, group=None, interface=HERE):
    sink = socket.socket(type=socket.SOCK_DGRAM)
    sink.bind((group or HERE, port))
    sink.settimeout(0.2)
    if group:
        membership = socket.inet_aton(group) + socket.inet_aton(interface)
        sink.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    return sink


def send(instance, count=1, size=100):
    to = instance["flows"][0]["send_to"]
    with socket.socket(type=socket.SOCK_DGRAM) as source:
        source.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(HERE))
        for _ in range(count):
            source.sendto(bytes(size), (to["address"], to["port"]))


def passes(instance, sink):
    send(instance)
    try:
        return len(sink.recv(2000)) == 104
    except TimeoutError:
        return False


def ip(*lines):
    subprocess.run(["ip", "-batch", "-"], input="\n".join(lines), text=True, check=True)


def connect_again(gateway):
    def attempt():
        try:
            return Server(gateway)
        except (OSError, AssertionError):
            return None
    return wait_for(attempt)


@test
def voice_that_was_held_up_catches_up(port):
    with Gateway(MCFEC, port) as g, listen(port + 10) as sink:
        sdp = f"v=0\nc=IN IP4 {HERE}\nm=audio {port + 20} RTP/AVP 96\na=rtpmap:96 opus/48000/2\n"
        instance = g.set_up(request_for(port + 20, sdp=sdp, latency_ms=120, scheme="reed-solomon",
                                        sync={"address": HERE, "port": port + 10}))
        to = HERE, instance["flows"][0]["send_to"]["port"]
        began, sent, waits = time.monotonic(), [], {}
        sink.settimeout(0.002)
        while len(sent) < 200:
            n = len(sent)
            if time.monotonic() - began >= (40 if 25 <= n < 40 else n) / 50:
                sink.sendto(struct.pack("!BBHIII", 128, 96, n, 960 * n, 7, n) + bytes(40), to)
                sent.append(time.monotonic())
                continue
            try:
                pdu = sink.recv(2000)
            except TimeoutError:
                continue
            if pdu[0] >> 4 == 1 and pdu[33:35] == struct.pack("!H", port + 20):
                waits[int.from_bytes(pdu[51:55], "big")] = len(sent)
        queued = [waits[n] - n for n in range(130, 170)]
        assert waits[45] - 45 > 12 and min(queued) <= 7, queued


@test
def connections_that_say_nothing_keep_no_server_out(port):
    with Gateway(MCFEC, port) as g:
        idle = []
        for _ in range(70):
            idle.append(socket.create_connection((HERE, port + 1)))
            idle[-1].send(b"\1")
            time.sleep(0.005)
        server = Server(g)
        for connection in idle:
            connection.settimeout(8)
            assert not connection.recv(1)
        assert server.allocate()


@test
def bearers_outlive_a_state_that_cannot_be_written(port):
    os.mkdir("disk")
    with Gateway(MCFEC, port, "--state=disk/state", "--tmgi-lifetime=2") as g:
        server = Server(g)
        kept = server.ask_of_bearers([start_bearer()] * 2)
        before = g.instances()
        os.rename("disk", "away")
        for refusal in server.ask_of_bearers([stop_bearer(kept[0]), start_bearer()]):
            assert number(refusal, BEARER_RESULT) != 1
        for _ in range(8):
            assert server.refresh(*(find(response, TMGI) for response in kept))
            time.sleep(0.5)
        assert g.instances() == before and len(g.ask("GET", "/tmgis")[1]["tmgis"]) == 2
        assert g.ask("GET", "/readyz") == (503, {"error": "the state file cannot be written"})
        os.rename("away", "disk")
        assert g.probe("/readyz") == 200
        assert len(json.loads(Path("disk/state").read_text())["instances"]) == 2


@test
def it_recovers_from_a_want_of_descriptors(port):
    with Gateway(MCFEC, port, "--state=state", "--threads=1") as g, listen(port + 10) as sink:
        instance = g.set_up(request_for(port + 10))
        limits = resource.prlimit(g.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(g.process.pid, resource.RLIMIT_NOFILE, (g.descriptors() - 2, limits[1]))
        idle = [socket.create_connection((HERE, port + n % 2)) for n in range(10)]
        assert "descriptors" in g.ask("GET", "/readyz")[1]["error"]
        with concurrent.futures.ThreadPoolExecutor(12) as clients:
            assert set(clients.map(g.probe, ["/healthz"] * 48)) == {200}
        assert g.ask("POST", "/fec", request_for(port + 20))[0] == 503
        assert g.ask("PATCH", "/fec/" + instance["id"], {"code_rate": 0.8})[0] == 200
        assert g.probe("/healthz") == 200 and passes(instance, sink) and Server(g).allocate()
        resource.prlimit(g.process.pid, resource.RLIMIT_NOFILE, limits)
        assert idle and g.probe("/readyz") == 200 and g.set_up(request_for(port + 20))
        assert Path("log").stat().st_size < 5000


@test
def a_stalled_log_holds_nothing_up(port):
    _, writer = os.pipe()
    fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
    with Gateway(MCFEC, port, stdout=writer) as g, listen(port + 10) as sink:
        instance = g.set_up(request_for(port + 10))
        for _ in range(200):
            assert g.ask("GET", "/" + "x" * 100)[0] == 404
        send(instance, size=1472)
        assert len(sink.recv(2000)) == 1476 and passes(instance, sink)
        assert "mcfec_log_dropped_total 0\n" not in g.ask("GET", "/metrics")[1]


@test
def a_request_for_many_bearers_writes_the_state_once(port):
    def bytes_written():
        return int(Path(f"/proc/{g.process.pid}/io").read_text().split()[3])

    with Gateway(MCFEC, port, "--state=state", port_count=200, stdout=subprocess.DEVNULL) as g:
        server, before = Server(g), bytes_written()
        responses = server.ask_of_bearers([start_bearer()] * 100)
        assert [number(response, BEARER_RESULT) for response in responses] == [1] * 100
        assert len(json.loads(Path("state").read_text())["instances"]) == 100
        assert bytes_written() - before < 2 * Path("state").stat().st_size


@test
def malformed_diameter_fails_only_its_own_request(port):
    with Gateway(MCFEC, port) as g:
        server, node = Server(g), g.node_pid()
        for place in "before", "after":
            server.ask_of_bearers([start_bearer()])
            g.ask("DELETE", "/fec/" + g.instances()[0]["id"])
            server.answer(server.await_command(NOTIFICATION), **{place: avp(499, 1)})
        wait_for(lambda: Path("log").read_text().count("has not taken a notification") == 2, 3)
        assert number(server.ask(avp(284, b"abc"), realm=b"elsewhere"), RESULT_CODE) == 3002
        assert server.allocate() and g.node_pid() == node


@test
def a_diameter_node_that_dies_or_hangs_is_replaced(port):
    with Gateway(MCFEC, port) as g, listen(port + 10) as sink:
        instance, tmgi = g.set_up(request_for(port + 10)), Server(g).allocate()
        for trouble in signal.SIGKILL, signal.SIGSTOP:
            node = g.node_pid()
            os.kill(node, trouble)
            wait_for(lambda: passes(instance, sink) and g.node_pid() not in (0, node))
            assert connect_again(g).refresh(tmgi) and g.probe("/readyz") == 200


@test
def a_server_that_stops_reading_holds_up_no_other(port):
    with Gateway(MCFEC, port, "--peer=server.localdomain,deaf.localdomain") as g:
        deaf = Server(g, b"deaf.localdomain")
        deaf.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        try:
            for _ in range(150):
                deaf.send_request(avp(284, avp(280, b"proxy"), avp(33, bytes(50000))))
        except OSError:
            pass
        assert g.probe("/healthz") == 200 and g.ask("GET", "/tmgis")[0] == 200
        assert Server(g).allocate()


@test
def the_state_file_is_followed_and_judged(port):
    os.mkdir("disk")
    os.symlink("disk/real", "state")
    Path("disk/real.new").write_text("left by a crash")
    with Gateway(MCFEC, port, "--state=state") as g:
        assert os.listdir("disk") == ["real.lock"]
        g.set_up(request_for(port + 10))
    assert os.path.islink("state") and sorted(os.listdir("disk")) == ["real", "real.lock"]
    Path("disk/real").write_text("")
    refused_at_start(port, "state: it is empty", "--state=state")


@needs_root
def a_mounted_state_file_is_refused(port):
    Path("real").touch()
    mount = ["unshare", "--mount", "sh", "-c", 'mount --bind real real && exec "$@"', "-"]
    refused_at_start(port, "mount its folder", "--state=real", prefix=mount)


@needs_root
def an_interface_is_found_again(port):
    def make_link():
        ip("link add radio type veth peer name air", "address add 10.97.0.1/24 dev radio",
           "link set air up", "link set radio up")
        return listen(port + 10, "239.1.1.1", "10.97.0.1")

    make_link().close()
    with Gateway(MCFEC, port, "--iface=radio", "--allow=239.0.0.0/8") as g:
        instance = g.set_up(request_for(port + 10, "239.1.1.1"))
        ip("link delete radio")
        assert "interface" in g.ask("GET", "/readyz")[1]["error"]
        with make_link() as sink:
            wait_for(lambda: passes(instance, sink))
        assert g.probe("/readyz") == 200


@needs_root
def drops_are_counted_and_routers_may_fragment(port):
    ip("link add narrow type veth peer name far", "address add 10.96.0.1/24 dev narrow",
       "link set far up", "link set narrow up")
    with Gateway(MCFEC, port, "--iface=narrow", "--allow=239.0.0.0/8") as g:
        instance = g.set_up(request_for(port + 10, "239.1.1.2", code_rate=1))
        with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x800)) as wire:
            wire.bind(("far", 0x800))
            wire.settimeout(5)
            send(instance)
            while (packet := wire.recv(2000))[9] != socket.IPPROTO_UDP:
                pass
            assert not packet[6] & 0x40
        shaper = "tc qdisc add dev narrow root tbf rate 8kbit burst 1600 limit 1600"
        subprocess.run(shaper.split(), check=True)
        send(instance, 50, 1000)
        wait_for(lambda: g.instances()[0]["stats"]["unsent"] > 40)


@test
def a_flow_with_no_listener_costs_no_other_a_packet(port):
    with Gateway(MCFEC, port) as g, listen(port + 10) as sink:
        instance = g.set_up(request_for(port + 10))
        assert all(passes(instance, sink) and not time.sleep(0.01) for _ in range(30))
        stats = g.instances()[0]["stats"]
        assert stats["repair_packets"] > 5 and not stats["unsent"]


@test
def odd_requests_change_nothing_and_keys_stay_out(port):
    key = "d0RmdmcmVCspeEc3QGZiNWpVLFJhQX1cfHAwJSoj"
    with Gateway(MCFEC, port, "--state=state") as g:
        request = request_for(port + 10)
        request["sdp"] += f"i=\x1f\na=crypto:1 AES_CM_128_HMAC_SHA1_80 {key}|2^20;{key}\n"
        path = "/fec/" + g.set_up(request)["id"]
        for query in "?flow=keep", "?flows", "?flows=keep&x=1":
            assert g.ask("DELETE", path + query)[0] == 400
        for length, status in (b"-1", b"400"), (b"9" * 20, b"413"), (b"1, 2000000", b"400"):
            with socket.create_connection((HERE, port), timeout=5) as client:
                client.sendall(b"POST /fec HTTP/1.1\r\nHost: localhost\r\nContent-Length: "
                               + length + b"\r\n\r\n")
                assert client.recv(100).split()[1] == status
        sdp = g.instances()[0]["sdp"]
        assert "\x1f" in sdp and key not in sdp + Path("state").read_text()


@test
def a_caller_chooses_name_ingest_rate_and_sources(port):
    options = "--state=state", "--iface=lo", "--allow=127.0.0.0/8,239.0.0.0/8"
    group = {"address": "239.1.1.3", "port": port + 50}
    with Gateway(MCFEC, port, *options) as g, listen(port + 10) as sink:
        request = request_for(port + 10, name='van "4"', ingest=group, code_rate=0.8)
        instance = g.set_up(request)
        path = "/fec/" + instance["id"]
        assert instance["flows"][0]["send_to"] == group and passes(instance, sink)
        assert 'name="van \\"4\\""} 1' in g.ask("GET", "/metrics")[1]
        assert g.ask("POST", "/fec", request_for(port + 20, name='van "4"'))[0] == 409
        assert g.ask("POST", "/fec", request_for(port + 50, "239.1.1.3"))[0] == 409
        assert g.ask("PATCH", path, {"sources": ["127.0.0.9"]})[0] == 200
        assert not passes(instance, sink)
        assert g.ask("PATCH", path, {"sources": None})[0] == 200 and passes(instance, sink)
        chosen = {"address": HERE, "port": port + 150}
        assert g.set_up(request_for(port + 20, ingest=chosen))["flows"][0]["send_to"] == chosen
    with Gateway(MCFEC, port, *options) as g, listen(port + 10) as sink:
        assert g.instances("?name=van+%224%22")[0]["code_rate"] == 0.8 and passes(instance, sink)


@test
def sighup_reads_the_settings_again(port):
    def write(*instances, **options):
        settings = {"token_file": "token", "instances": instances, **options}
        Path("settings").write_text(json.dumps(settings, indent=1), newline="\r\n")

    def reload(outcome):
        Path("log").write_text("")
        g.process.send_signal(signal.SIGHUP)
        logged(outcome)

    Path("token").write_text(TOKEN)
    first, second = request_for(port + 10, name="first"), request_for(port + 20, name="second")
    write(first, second)
    with Gateway(MCFEC, port, "--config=settings") as g, listen(port + 10) as sink:
        g.token = TOKEN
        instance, node = g.instances("?name=first")[0], g.node_pid()
        assert passes(instance, sink) and g.ask("DELETE", "/fec/" + instance["id"])[0] == 409

        Path("token").write_text(OTHER_TOKEN)
        write({**first, "enabled": False}, request_for(port + 30, name="third"))
        reload("Reloaded (")
        assert g.ask("GET", "/fec")[0] == 401 and g.node_pid() == node
        g.token = OTHER_TOKEN
        now = g.instances()
        assert [i["name"] for i in now] == ["first", "third"]
        assert now[0]["stats"]["packets"] == 1 and not now[0]["enabled"]

        for fault, options in ("no option", {"colour": 1}), ("restart", {"threads": 77}):
            write(**options)
            reload(fault)
            assert len(g.instances()) == 2
        write(first, allow=["127.0.0.9"])
        reload("which --allow leaves out")
        Path("settings").write_text('{"instances": [], "instances": []}')
        reload("duplicate")
        write({**first, "ingest": {"address": HERE, "port": port}}, peer=["new.localdomain"])
        reload('except for instance "first"')
        assert passes(instance, sink)
        wait_for(lambda: g.node_pid() not in (0, node) and g.probe("/readyz") == 200)
        assert Server(g, b"new.localdomain").allocate()


@test
def a_reload_takes_only_a_certificate_that_works(port):
    def certify(key, certificate):
        command = (f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
                   f"-subj /CN=test -keyout {key} -out {certificate}")
        subprocess.run(command.split(), check=True, capture_output=True)
        return Path(certificate).read_text()

    first = certify("key", "cert")
    process = Gateway(MCFEC, port, "--tls-cert=cert", "--tls-key=key").process
    try:
        logged("MB2-C is on")
        certify("other", "cert")
        process.send_signal(signal.SIGHUP)
        logged("Not reloaded")
        assert ssl.get_server_certificate((HERE, port)) == first
        second = certify("key", "cert")
        process.send_signal(signal.SIGHUP)
        logged("Reloaded (")
        assert ssl.get_server_certificate((HERE, port)) == second
    finally:
        process.kill()


@test
def the_log_says_who_did_what(port):
    Path("token").write_text(TOKEN)
    Path("reader").write_text(READ_TOKEN)
    with Gateway(MCFEC, port, "--token-file=token", "--read-token-file=reader", "--log-json") as g:
        g.token = TOKEN
        path = "/fec/" + g.set_up(request_for(port + 10))["id"]
        g.ask("PATCH", path, {"enabled": False})
        g.token = READ_TOKEN
        assert g.ask("DELETE", path)[0] == 403
        version = subprocess.check_output([MCFEC, "--version"], text=True).split()[1]
        assert f'mcfec_build_info{{version="{version}"}} 1' in g.ask("GET", "/metrics")[1]
        g.token = OTHER_TOKEN
        began = time.monotonic()
        assert all(g.ask("GET", "/fec")[0] == 401 for _ in range(400))
        most_refusals = 101 + 10 * (time.monotonic() - began)
        assert Server(g).allocate()
        logged("were dropped")
    text = Path("log").read_text()
    lines = [json.loads(line) for line in text.splitlines()]
    changes = [(i["who"].split(":")[0], i["message"].split(": ", 1)[1])
               for i in lines if i["event"] == "change"]
    assert changes == [(HERE, "set up"), (HERE, 'changed {"enabled": false}'),
                       ("peer server.localdomain", "allocated")]
    assert 100 <= sum(i["event"] == "refusal" for i in lines) <= most_refusals
    assert not any(token in text for token in (TOKEN, OTHER_TOKEN, READ_TOKEN))


@test
def the_served_openapi_file_has_the_routes(port):
    with Gateway(MCFEC, port) as g:
        paths = g.ask("GET", "/openapi.json")[1]["paths"]
        listed = g.ask("GET", "/none")[1]["error"].removeprefix("the paths are ").split(", ")
        assert sorted(listed) == sorted(path.replace("{id}", "ID") for path in paths)
        instance = g.set_up(request_for(port + 10))
        for path, methods in paths.items():
            refusal = g.ask("PUT", path.replace("{id}", instance["id"]))[1]["error"]
            allowed = refusal.removeprefix("this path takes only ").lower().split(", ")
            assert set(allowed) == set(methods) - {"parameters"}


def run(index):
    function = TESTS[index]
    name = f"{index + 1} {function.__name__.replace('_', ' ')}"
    if hasattr(function, "needs_root") and os.geteuid():
        return f"ok {name} # SKIP making network namespaces needs root"
    os.chdir(folder := tempfile.mkdtemp())
    try:
        function(10000 + 400 * index)
        return "ok " + name
    except Exception:
        said = traceback.format_exc() + (Path("log").read_text() if Path("log").exists() else "")
        return f"not ok {name}\n# " + said[:3000].replace("\n", "\n# ")
    finally:
        shutil.rmtree(folder)


if __name__ == "__main__":
    TESTS[:] = [function for function in TESTS if sys.argv[2:] in ([], [function.__name__])]
    print(f"1..{len(TESTS)}", flush=True)
    with concurrent.futures.ProcessPoolExecutor(5) as pool:
        print("\n".join(pool.map(run, range(len(TESTS)))))
