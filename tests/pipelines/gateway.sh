#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: gateway.sh MCFEC
# A session as a user runs it: curl, a stock sender, a lossy bearer, and mcfec play.
mcfec=$(realpath "$1")
openapi=$(realpath "$(dirname "$0")/../../docs/gateway.openapi.json")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
unset DISPLAY WAYLAND_DISPLAY
port=10000
here=()

# start OPTION...: sets $url and $gateway. All that the check started is ended with it.
start() {
    trap 'jobs -p | xargs -r kill 2>/dev/null; wait' EXIT
    rm -f gateway.log
    "${here[@]}" "$mcfec" gateway --listen 127.0.0.1:0 "$@" >gateway.log 2>&1 &
    gateway=$!
    await Listening gateway.log && url=$(grep -o 'http[^ ]*' gateway.log)
}

# ask METHOD PATH [CURL-OPTION...]
ask() {
    "${here[@]}" curl -sS --noproxy '*' --fail-with-body -X "$1" "$url$2" "${@:3}"
}

# set_up ADDRESS
set_up() {
    printf 'v=0\nc=IN IP4 %s\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\n' "$1" $port |
        jq -Rs --arg to "${1%/*}" --argjson port $((port + 2)) '{tmgi: "00000162f210", sdp: .,
            latency_ms: 480, max_bitrate: 1500000, repair: {address: $to, port: $port}}' >request.json
    ask POST /fec --json @request.json >answer.json && jq -r .sdp answer.json >session.sdp &&
        id=$(jq -r .id answer.json)
}

# send FRAMES
send() {
    "${here[@]}" gst-launch-1.0 -q videotestsrc is-live=true pattern=ball num-buffers="$1" \
        ! video/x-raw,format=I420 ! x264enc tune=zerolatency key-int-max=15 bitrate=300 \
        ! rtph264pay config-interval=-1 ! udpsink host=127.0.0.1 port="$(jq .flows[0].send_to.port answer.json)"
}

# The bearer takes both flows, and hands them on four ports up.
start_receiver() {
    gst-launch-1.0 mbmslosssim name=air channel=vehicular-10 seed=1 \
        udpsrc address=127.0.0.1 port=$port ! air.sink air.src ! udpsink host=127.0.0.1 port=$((port + 4)) sync=false async=false \
        udpsrc address=127.0.0.1 port=$((port + 2)) ! air.sink_1 air.src_1 ! udpsink host=127.0.0.1 port=$((port + 6)) sync=false async=false >air.log &
    sed -i "s/ $port / $((port + 4)) /; s/ $((port + 2)) / $((port + 6)) /" session.sdp
    rm -f play.log
    "$mcfec" play session.sdp --output out.mkv --timeout 2 --duration 60 >stats 2>play.log &
    player=$!
    await "New clock" air.log && await "1 s:" play.log
}

count() {
    ask GET "/fec/$id" | jq ".stats.$1"
}

frames() {
    ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 out.mkv
}

a_session_from_set_up_to_release() {
    start && set_up 127.0.0.1 && start_receiver || return
    send 180 &
    await "3 s:" play.log && ask PATCH "/fec/$id" --json '{"repair_bitrate": 900000}' | jq -e '.repair_bitrate == 900000' &&
        wait $! && sent=$(count packets) && wait "$player" && cat stats || return
    read -r _ _ received _ recovered _ <stats
    holds "$recovered > $sent / 20 && $received + $recovered == $sent && $(frames) == 180" &&
        holds "int($(ffprobe -v error -show_entries format=duration -of csv=p=0 out.mkv) + 0.5) == 6" &&
        ask GET /metrics | grep "^mcfec_packets_total{id=\"$id\".*} $sent$" &&
        ask DELETE "/fec/$id" && ask GET /fec | jq -e '.instances == []' &&
        kill -TERM $gateway && wait $gateway
}

ffmpegs_packets_are_protected() {
    start && set_up 127.0.0.1 && ask DELETE "/fec/$id" &&
        jq '.scheme = "reed-solomon"' request.json | ask POST /fec --json @- >answer.json || return
    id=$(jq -r .id answer.json)
    ffmpeg -v error -re -f lavfi -i testsrc2=duration=1 -c:v libx264 -tune zerolatency -b:v 500k -f rtp \
        "rtp://127.0.0.1:$(jq .flows[0].send_to.port answer.json)" && cat gateway.log &&
        holds "$(count packets) > 30 && $(count repair_packets) > 10 && $(count unprotected) == 0" &&
        (($(grep -c warning gateway.log) == 1)) && grep "1472 bytes past Ethernet's MTU.*pkt_size=1463" gateway.log
}

# What is sent while no gateway runs is lost. After it, packets must be recovered again.
receivers_carry_on_after_a_crash() {
    start --state state.json && set_up 127.0.0.1 && start_receiver || return
    send 240 &
    local sender=$!
    await "4 s:" play.log && kill -KILL $gateway
    wait $gateway
    start --state state.json && read -r _ _ _ _ before _ < <(tail -1 play.log) &&
        wait $sender && wait "$player" && cat stats || return
    read -r _ _ _ _ recovered _ <stats
    holds "$recovered > $before + $(count packets) / 15 && $(frames) > 195" && [[ $(stat -c %a state.json) == 600 ]]
}

tls_and_a_token() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem \
        -subj /CN=test -addext subjectAltName=IP:127.0.0.1
    local token
    token=$(openssl rand -hex 16)
    printf '\357\273\277%s\r\n' "$token" >token
    start --token-file token --tls-cert cert.pem --tls-key key.pem && [[ $url == https:* ]] &&
        ask GET /fec --cacert cert.pem -H "Authorization: Bearer $token" &&
        ! url=http${url#https} ask GET /fec -H "Authorization: Bearer $token" &&
        ask GET /healthz --cacert cert.pem && ask GET /readyz --cacert cert.pem &&
        ask GET /metrics --cacert cert.pem | grep "expected the header" &&
        ask POST /fec --cacert cert.pem -H "Authorization: Bearer ${token}0" -d '{}' | grep "expected the header" &&
        head -c 2000000 /dev/zero | ask POST /fec --cacert cert.pem --data-binary @- | grep "over the limit" &&
        ! grep "$token" gateway.log
}

# The fields in the OpenAPI file are those of the running gateway.
openapi_is_true() {
    start && set_up 127.0.0.1 || return
    local schemas=.components.schemas
    diff <(jq -r "$schemas.Setup.properties | keys[]" "$openapi") \
        <(ask POST /fec -d '{"x": 0}' | jq -r '.error | sub(".*only: "; "") | split(" ") | sort[]') &&
        diff <(jq -r "$schemas.Change.properties | keys[]" "$openapi") \
            <(ask PATCH "/fec/$id" -d '{"x": 0}' | jq -r '.error | sub(".*only: "; "") | split(" ") | sort[]') &&
        diff <(jq "$schemas.Instance | .required + .oneOf[0].required | sort" "$openapi") <(jq 'keys - ["max_bitrate", "enabled", "tmgi"]' answer.json) &&
        diff <(jq "$schemas.Stats.properties | keys" "$openapi") <(jq '.stats | keys' answer.json)
}

# In a namespace with no route, only --multicast-iface can get the packets onto the wire.
multicast_keeps_its_ttl() {
    here=(nsenter --net="/run/netns/$namespace")
    "${here[@]}" ip -batch - <<EOF || return
link set lo up
link add wire type veth peer name end
address add 10.99.0.1/24 dev wire
link set wire up
link set end up
EOF
    "${here[@]}" nft "add table ip t; add chain ip t c { type filter hook postrouting priority 0; };
        add rule ip t c oifname wire ip daddr 232.1.2.3 ip ttl 7 counter" &&
        start --allow 232.1.0.0/16 --multicast-iface wire && set_up 232.1.2.3/7 && send 10 && sleep 1 &&
        "${here[@]}" nft list table ip t | grep "packets $(($(count packets) + $(count repair_packets))) " &&
        (($(count packets) >= 10 && $(count unsent) == 0)) && (($(grep -c '232.1.2.3/7' session.sdp) == 2))
}

check "Reed-Solomon protects the packets that ffmpeg makes" ffmpegs_packets_are_protected
check "a session from set-up to release" a_session_from_set_up_to_release
check "receivers carry on after kill -9" receivers_carry_on_after_a_crash
check "TLS and a token" tls_and_a_token
check "the OpenAPI file is true" openapi_is_true
echo short >short
check "a short token is refused" refuses "16 to 1024" "$mcfec" gateway --token-file short
for options in "" "--token-file token" "--tls-cert cert.pem --tls-key key.pem"; do
    # shellcheck disable=SC2086
    check "no other address with only: $options" refuses "is not loopback" \
        timeout 5 "$mcfec" gateway --listen 0.0.0.0:0 $options
done
namespace=mcfec-gateway-$$
if ip netns add $namespace 2>/dev/null; then
    check "multicast keeps its TTL" multicast_keeps_its_ttl
    ip netns del $namespace
else
    skip "multicast" "making network namespaces needs root"
fi
