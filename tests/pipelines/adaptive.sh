#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: adaptive.sh MCFEC
# Repair that follows the channel, between real processes. A receiver first reports after about 12 s.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

# mean FIELD FROM TO: over those seconds of stats.json
mean() {
    jq -s "map(select(.time > $2 and .time <= $3).$1) | add / length" stats.json
}

# growth FIELD FROM TO: in each second
growth() {
    jq -s "map(select(.time > $2 and .time <= $3)) | (last.$1 - first.$1) / (last.time - first.time)" stats.json
}

# It needs root, as namespaces do.
start_capture() {
    dumpcap -q -i lo -f "udp portrange $port-$((port + 19))" -w rtcp.pcapng 2>dumpcap.log &
    capturer=$!
    await File: dumpcap.log
}

# rtcp FILTER FIELD...
rtcp() {
    local fields=("${@:2}")

    tshark -r rtcp.pcapng -d "udp.port==$((port + 1)),rtcp" -Y "$1" -T fields "${fields[@]/#/-e}" 2>/dev/null
}

noisy_video() {
    gst-launch-1.0 -q videotestsrc num-buffers=300 pattern=zone-plate kx2=20 ky2=20 kt=9 ! video/x-raw,framerate=10/1 \
        ! jpegenc ! matroskamux ! filesink location=in.mkv
}

the_video_gets_what_repair_gives_up() {
    noisy_video && start_sender in.mkv --adaptive --max-bitrate 600k --duration 28 --stats stats.json "$@" && start_player --output out.mkv --timeout 1 &&
        wait "$sender" && await_player && tail -1 stats.json || return
    holds "$(mean adaptive_code_rate 0 4) == 500000 && $(mean adaptive_code_rate 22 25) > 560000" &&
        holds "$(growth bytes 21.5 27.5) > 1.07 * $(growth bytes 2.5 9.5) && $(mean rate 20 23) < 600" &&
        jq -se 'last | .adaptive_hosts == 1 and .adaptive_invalid == 0' stats.json
}

# The channel may take the sender's first summaries, and so put the first report off.
repair_rises_and_wireshark_reads_the_reports() {
    start_capture && start_sender test --adaptive --quorum 2 --code-rate 0.9 --journey vehicular-10:60 --duration 40 --stats stats.json &&
        start_player --output out.mkv --timeout 1 --stats played.json && await "10 s:" play.log &&
        await '"adaptive_code_rate": [56]' stats.json && sleep 5 && await "quorum is 2 hosts and reports come from 1" send.log &&
        kill -INT "$sender" && wait "$sender" && await_player && grep ', [1-9][0-9]* lost' summary && kill "$capturer" && wait "$capturer" || return
    rtcp 'rtcp.pt == 207' rtcp.pt rtcp.xr.bt rtcp.ssrc.fraction | tee reports
    jq -c '[.time, .recovered, .lost]' played.json | xargs
    holds "$(mean adaptive_code_rate 0 4) == 900000" &&
        jq -se '.[4].lost > .[4].recovered and .[-1].recovered - .[-5].recovered > 2 * (.[-1].lost - .[-5].lost)' played.json &&
        grep -P "^201,202,207\t1,10\t$(jq -s 'map(.loss_after // 0) | max * 256 | round' stats.json)$" reports &&
        holds "$(cut -f3 reports | sort -n | tail -1) > 256 * 0.05" &&
        [[ $(rtcp 'rtcp.pt == 209' rtcp.pt | head -1) == 200,202,209 &&
        -z $(rtcp "udp.srcport == $((port + 1)) && _ws.malformed" frame.number) ]]
}

reports_need_the_key() {
    local report=80c900010000000180cf0005000000010100000300000007006400644000

    start_capture && start_sender test --adaptive --encrypt --duration 6 --wait 0 --stats stats.json && sleep 2 && kill "$capturer" && wait "$capturer" &&
        target=$(rtcp "udp.dstport == $((port + 1))" udp.srcport | head -1) || return
    xxd -r -p <<<"${report}0000${report}0000" >"/dev/udp/127.0.0.1/$target"
    wait "$sender" && tail -1 stats.json &&
        jq -se 'last | .srtcp_unauthenticated + .srtcp_invalid == 1 and .adaptive_invalid + .adaptive_reports == 0' stats.json
}

gateway_stat() {
    ask_gateway /fec | jq ".instances[0].stats.$1"
}

repair_in_three_seconds() {
    local before

    before=$(gateway_stat repair_bytes) && sleep 3 && echo $(($(gateway_stat repair_bytes) - before))
}

# A sender report, from another host than the media
pose_as_a_sender() {
    xxd -r -p <<<"80c80006$(printf '%048d' 1)" >report &&
        gst-launch-1.0 -q filesrc location=report ! udpsink bind-address=127.0.0.2 host=127.0.0.1 port=$(($(ingest_port 0) + 1))
}

# The flow goes out by IPv6, and the reports come back by IPv4.
the_gateway_follows_reports() {
    local planned

    write_sdp "m=audio $port RTP/AVP 0" 'c=IN IP6 ::1' && protect_by_gateway $((port + 2)) 'adaptive: {quorum: 1}' && cat session.sdp &&
        grep "^a=rtcp:$(($(ingest_port 0) + 1)) IN IP4 127.0.0.1" session.sdp && start_player --output out.mkv --timeout 1 || return
    stock_send "$(ingest_port 0)" "$(stock_audio 1200)" &
    sleep 1 && pose_as_a_sender && planned=$(repair_in_three_seconds) && sleep 14 &&
        holds "$planned > 300000 && $(repair_in_three_seconds) < $planned / 8" &&
        holds "$(gateway_stat reports) > 0 && $(gateway_stat unused_reports) == 1 && $(gateway_stat reporting_hosts) == 1" &&
        ask_gateway /metrics | grep -A1 -x '# TYPE mcfec_reporting_hosts gauge' | grep '^mcfec_reporting_hosts{.*} 1$'
}

the_gateway_refuses_keys() {
    write_sdp "m=audio $port RTP/SAVP 0" && ! protect_by_gateway $((port + 2)) 'adaptive: true' && grep 'cannot read SRTCP' answer.json
}

a_known_bearer_sets_the_sizes_and_the_rate() {
    start_capture && start_sender test --wait 0 --duration 1 --max-bitrate 800k --bearer vehicular-1 && wait "$sender" &&
        kill "$capturer" && wait "$capturer" && cat send.log || return
    holds "$(grep -oP 'the video gets \K\d+' send.log) > 450" &&
        [[ $(rtcp "udp.dstport == $port" ip.len | sort -n | tail -1) == 498 ]] &&
        (($(rtcp "udp.dstport == $((port + 4))" ip.len | sort -n | tail -1) <= 498))
}

too_much_video_is_warned_of() {
    ffmpeg -v error -f lavfi -i color=s=320x240:d=4,noise=alls=50:allf=t -c:v libx264 -preset ultrafast -b:v 600k in.mkv &&
        start_sender in.mkv --copy --wait 0 --max-bitrate 200k --video-bitrate 180k --bearer 0.018,0.24,0,0.7 && wait "$sender" &&
        cat send.log && grep 'a demanding video can have only' send.log && (($(grep -c 'is over --max-bitrate' send.log) == 1))
}

sound_leaves_repair_the_whole_rate() {
    start_sender test --wait 0 --duration 4 --max-bitrate 398.4k --bearer pedestrian-5 --stats stats.json && wait "$sender" &&
        holds "$(mean rate 1.5 3.5) > 310" && ! grep warning send.log
}

start_check "the video gets what repair gives up" the_video_gets_what_repair_gives_up
start_check_with_srtp "and so under SRTCP" the_video_gets_what_repair_gives_up --encrypt
with_gateway "$mcfec" start_check "the gateway follows reports" the_gateway_follows_reports
start_check_in_namespaces "repair rises, and Wireshark reads the reports" repair_rises_and_wireshark_reads_the_reports
start_check_in_namespaces "a known bearer sets the sizes and the rate" a_known_bearer_sets_the_sizes_and_the_rate
with_srtp start_check_in_namespaces "reports need the key" reports_need_the_key
with_gateway "$mcfec" start_check "the gateway refuses keys" the_gateway_refuses_keys
start_check "sound leaves repair the whole rate" sound_leaves_repair_the_whole_rate
start_check "too much video is warned of" too_much_video_is_warned_of
finish_checks
check "a bearer is no rate" refuses "give its rate as" "$mcfec" send test --to 127.0.0.1:9 --sdp s.sdp --bearer 398.4k
check "its settings need it" refuses "are for --adaptive" "$mcfec" send test --to 127.0.0.1:9 --sdp s.sdp --coverage 0.9
