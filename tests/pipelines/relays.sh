#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: relays.sh MCFEC
# protect and repair between other programs, the gateway that repairs, two paths, and DSCP.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

# start_command NAME ARGUMENT...: its messages go to NAME.log, and its counts to NAME.json.
start_command() {
    "${near[@]}" "$mcfec" "$@" --stats "$1.json" 2>"$1.log" &
    await Relaying "$1.log" || { cat "$1.log" && false; }
}

# start_writer PORT FILE [ADDRESS]
start_writer() {
    "${near[@]}" gst-launch-1.0 udpsrc address="${3:-127.0.0.1}" port="$1" buffer-size=200000 \
        ! filesink location="$2" buffer-mode=unbuffered >"$2.log" &
    await "New clock" "$2.log"
}

becomes_same() {
    for _ in {1..50}; do
        [[ -s $1 ]] && cmp -s "$1" "$2" && return
        sleep 0.1
    done
    ls -l "$1" "$2" && tail -n2 ./*.log ./*.json && false
}

send_transport_stream() {
    "${far[@]}" gst-launch-1.0 -q filesrc location="$scratch/clip.ts" blocksize=1316 ! identity sleep-time=5000 \
        ! udpsink host="${2:-127.0.0.1}" port="$1" sync=false
}

transport_stream_crosses() {
    touch session.sdp && start_writer $((port + 4)) out.ts && start_command repair --from :$((port + 12)) --to 127.0.0.1:$((port + 4)) &&
        start_relay "trace=$scratch/fades.txt" 2 && start_command protect --from :$port --to 127.0.0.1:$((port + 2)) &&
        send_transport_stream $port && becomes_same out.ts "$scratch/clip.ts" && await '"recovered": *[1-9][0-9]' repair.json
}

# crosses_a_link GROUP DROP-RULE PROTECT-OPTION...: a new link takes a second to pass IPv6 multicast.
crosses_a_link() {
    make_hosts && "${near[@]}" nft "add table inet t; add chain inet t c { type filter hook input priority 0; };
        add rule inet t c iifname wire meta l4proto udp $2 drop" || return
    start_writer $((port + 4)) out.ts ::1 && start_command repair --from "$1:$((port + 2))" --iface wire --to "[::1]:$((port + 4))" &&
        near=("${far[@]}") && start_command protect --from :$port --iface wire --to "$1:$((port + 2))" "${@:3}" && await time protect.json &&
        "${far[@]}" gst-launch-1.0 -q filesrc location="$scratch/clip.ts" blocksize=1316 ! identity sleep-time=2000 \
            ! udpsink host=127.0.0.1 port=$port sync=false qos-dscp=46 && becomes_same out.ts "$scratch/clip.ts"
}

send_marks_all() {
    make_hosts && "${near[@]}" nft "add table inet t; add chain inet t c { type filter hook input priority 0; };
        add rule inet t c meta l4proto udp counter ip dscp 34 counter" &&
        "${far[@]}" "$mcfec" send test --to 10.99.0.2:$port --sdp session.sdp --wait 0 --duration 1 --size 160x120 --dscp 34 || return
    read -r all marked < <("${near[@]}" nft list table inet t | grep -oP 'packets \K[0-9]+' | xargs)
    holds "$all > 50 && $marked == $all"
}

ffmpeg_to_ffmpeg_keeps_sync() {
    make_flashes in.mkv 6 -c:v libx264 -tune zerolatency -g 25 -b:v 300k -c:a libopus &&
        write_sdp "m=video $port RTP/AVP 96" 'a=rtpmap:96 H264/90000' 'a=fmtp:96 packetization-mode=1' \
            "m=audio $((port + 2)) RTP/AVP 97" 'a=rtpmap:97 opus/48000/2' && protect_by_gateway $((port + 4)) &&
        start_relay 'channel=pedestrian-5 seed=3' 0 1 2 3 4 &&
        start_command repair session.sdp --to 127.0.0.1:$((port + 6)) --sdp plain.sdp && ! grep -i fec plain.sdp || return
    ffmpeg -nostdin -v debug -protocol_whitelist file,udp,rtp -listen_timeout 2 -i plain.sdp -c copy out.mkv 2>ffmpeg.log &
    await "jitter buffer" ffmpeg.log &&
        ffmpeg -v error -re -i in.mkv -map 0:v -c copy -bsf:v h264_mp4toannexb -payload_type 96 -f rtp "rtp://127.0.0.1:$(ingest_port 0)?pkt_size=1200" \
            -map 0:a -c copy -payload_type 97 -f rtp "rtp://127.0.0.1:$(ingest_port 1)" >/dev/null && wait $! &&
        tail -1 repair.json | jq -e '.recovered > 5 and .rtcp_packets > 1' && is_in_sync out.mkv 3
}

# The sound stays silent, and nothing waits for it.
srtp_needs_no_key() {
    start_sender test --encrypt --channel vehicular-10 --duration 3 --wait 3 --size 160x120 &&
        sed -E 's/inline:[^ ]+/inline:/' session.sdp >keyless.sdp && printf 'm=audio %d RTP/AVP 0\n' $((port + 8)) >>keyless.sdp &&
        start_command repair keyless.sdp --to 127.0.0.1:$((port + 10)) --sdp plain.sdp &&
        awk 'NR == FNR { if (/^a=crypto/) keys[n++] = $0; next } /^a=crypto/ { $0 = keys[m++] } 1' session.sdp plain.sdp >keyed.sdp &&
        mv keyed.sdp session.sdp && start_recorder --timeout 2 && await_player && holds "$(frames_in out.mkv v) >= 88" &&
        tail -1 repair.json | jq -e '.recovered > 10'
}

the_gateway_repairs_and_remembers() {
    local options=(gateway --listen 127.0.0.1:0 --state state.json --ports "$((port + 12000))-$((port + 12019))")

    "$mcfec" "${options[@]}" >gateway.log &
    await Listening gateway.log && ask_gateway /fec --fail-with-body --json \
        "{\"direction\": \"repair\", \"destination\": {\"address\": \"127.0.0.1\", \"port\": $((port + 4))}}" >answer.json &&
        kill $! && wait $! && rm gateway.log || return
    "$mcfec" "${options[@]}" >gateway.log &
    await Listening gateway.log && start_writer $((port + 4)) out.ts &&
        gst-launch-1.0 -q filesrc location="$scratch/clip.ts" blocksize=1316 ! identity sleep-time=2000 ! mcfecenc \
            ! mbmslosssim trace="$scratch/fades.txt" ! udpsink host=127.0.0.1 port="$(ingest_port 0)" sync=false &&
        becomes_same out.ts "$scratch/clip.ts" && ask_gateway /fec | jq -e '.instances[0].stats.recovered > 5'
}

# trace_with_cut PACKETS-A-SECOND: 3 s are lost after the first half second.
trace_with_cut() {
    awk -v rate="$1" 'BEGIN { for (i = 0; i < 20 * rate; i++) print (i >= rate / 2 && i < 3.5 * rate) }'
}

# paths_merge repair|mcfecsrc broadcast|copy: the broadcast has trailers, and its copy has none.
paths_merge() {
    local words

    write_sdp 'a=group:DUP air copy' 'a=group:FEC-FR air fec' \
        "m=audio $port RTP/AVP 0" a=mid:air 'a=fec-source-flow: id=0' "m=audio $((port + 2)) RTP/AVP 0" a=mid:copy \
        "m=application $((port + 4)) UDP/FEC" a=mid:fec 'a=fec-repair-flow: encoding-id=10; fssi=E:175' a=repair-window:480ms
    echo 0 | tee broadcast.txt >copy.txt
    trace_with_cut "$([[ $2 == copy ]] && echo 50 || echo 100)" >"$2.txt"
    if [[ $1 == repair ]]; then
        start_writer $((port + 6)) out.rtp && start_command repair session.sdp --to 127.0.0.1:$((port + 6))
    else
        gst-launch-1.0 mcfecsrc location=session.sdp ! filesink location=out.rtp buffer-mode=unbuffered >receiver.log &
        await "New clock" receiver.log
    fi || return
    read -ra words <<<"$(stock_audio 200)"
    gst-launch-1.0 -q "${words[@]}" ! tee name=both ! filesink location=sent.rtp async=false \
        both. ! mbmslosssim trace=copy.txt ! udpsink host=127.0.0.1 port=$((port + 2)) async=false \
        both. ! rlcfecenc name=enc symbol-size=175 ! mbmslosssim name=air trace=broadcast.txt ! udpsink host=127.0.0.1 port=$port async=false \
        enc.fec_0 ! air.sink_1 air.src_1 ! udpsink host=127.0.0.1 port=$((port + 4)) async=false && becomes_same out.rtp sent.rtp
}

ffmpeg -v error -f lavfi -i testsrc2=d=2:s=320x240 -b:v 1M clip.ts
echo 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 1 1 0 0 0 0 0 >fades.txt

with_gateway "$mcfec" start_check "ffmpeg to ffmpeg, through the gateway and repair, is in sync" ffmpeg_to_ffmpeg_keeps_sync
start_check_with_srtp "SRTP needs no key, and a silent flow stalls nothing" srtp_needs_no_key
for receiver in repair mcfecsrc; do
    start_check "$receiver loses nothing while the broadcast is cut" paths_merge $receiver broadcast
    start_check "$receiver loses nothing while the copy is cut" paths_merge $receiver copy
done
start_check "MPEG-TS crosses byte for byte" transport_stream_crosses
start_check_in_namespaces "IPv4 multicast keeps its mark" crosses_a_link 239.1.2.3 'ip dscp != 46'
start_check_in_namespaces "IPv6 multicast takes --dscp" crosses_a_link '[ff02::1234]' 'ip6 dscp != 26' --dscp 26
start_check_in_namespaces "send --dscp marks media, repair and RTCP" send_marks_all
with_gateway "$mcfec" start_check "the gateway repairs, also after a restart" the_gateway_repairs_and_remembers
finish_checks
check "a loop is refused" refuses "where it listens" "$mcfec" protect --from :5000 --to 127.0.0.1:5000
check "a missing end is named" refuses "expected --from" "$mcfec" repair --to 127.0.0.1:5000
