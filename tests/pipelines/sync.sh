#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: sync.sh MCFEC
# Sound and picture stay together, by RTCP on each of its paths. ffmpeg judges the recordings.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"
h264=(-c:v libx264 -preset ultrafast -g 25 -b:v 300k)

describe_media() {
    write_sdp "m=video $port RTP/AVP 96" 'a=rtpmap:96 H264/90000' "${@:2}" \
        "m=audio $((port + 2)) RTP/AVP 97" 'a=rtpmap:97 opus/48000/2' "${@:2}"
    sed -i "$1" session.sdp
}

# stock_sender VIDEO-PORT ITS-RTCP-PORT AUDIO-PORT ITS-RTCP-PORT: the video leaves 300 ms late.
stock_sender() {
    local to=(udpsink host=127.0.0.1 async=false)

    gst-launch-1.0 -q rtpbin name=rtp filesrc location=../opus.mkv ! matroskademux name=in \
        in.video_0 ! queue ! h264parse ! rtph264pay config-interval=-1 ! rtp.send_rtp_sink_0 \
        in.audio_0 ! queue ! rtpopuspay pt=97 ! rtp.send_rtp_sink_1 \
        rtp.send_rtp_src_0 ! "${to[@]}" port="$1" ts-offset=300000000 rtp.send_rtcp_src_0 ! "${to[@]}" port="$2" sync=false \
        rtp.send_rtp_src_1 ! "${to[@]}" port="$3" rtp.send_rtcp_src_1 ! "${to[@]}" port="$4" sync=false &
}

# rtpbin's first reports take up to 3 s.
by_the_next_port() {
    describe_media '' && start_recorder && stock_sender $port $((port + 1)) $((port + 2)) $((port + 3)) &&
        await_player && is_in_sync out.mkv 3 1
}

with_no_reports_the_delay_shows() {
    describe_media '' b=RS:0 && start_recorder && stock_sender $port $((port + 1)) $((port + 2)) $((port + 3)) &&
        await_player && flash_offsets out.mkv | tail -1 | grep ' [23][0-9][0-9]$'
}

by_a_named_port() {
    describe_media "/H264/a a=rtcp:$((port + 7))" && start_recorder &&
        stock_sender $port $((port + 7)) $((port + 2)) $((port + 3)) && await_player && is_in_sync out.mkv 3 1
}

by_sections_of_their_own() {
    describe_media "\$ a m=application $((port + 1)) udp rtcp\nm=application $((port + 3)) udp data" &&
        protect_by_gateway $((port + 4)) && start_recorder &&
        stock_sender "$(ingest_port 0)" "$(ingest_port 2)" "$(ingest_port 1)" "$(ingest_port 3)" &&
        await_player && is_in_sync out.mkv 3 1
}

muxed_under_fec_and_srtcp() {
    describe_media "s/AVP/SAVP/; /H264/a a=fec-source-flow: id=0
        \$ a m=application $((port + 4)) UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120" \
        a=rtcp-mux 'a=crypto:1 AEAD_AES_128_GCM inline:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw=='
    cp session.sdp sent.sdp && start_relay '' 0:300 2 4:300 && start_recorder --stats stats.json &&
        gst-launch-1.0 -q mcfecsink name=out location=sent.sdp filesrc location=../opus.mkv ! matroskademux name=in \
            in.video_0 ! queue ! h264parse ! rtph264pay config-interval=-1 ! out.sink_0 in.audio_0 ! queue ! rtpopuspay ! out.sink_1 &&
        await_player && is_in_sync out.mkv 3 2 && tail -1 stats.json | jq -e '.srtcp_passed > 4 and .invalid + .unlisted == 0'
}

from_send_by_srtcp() {
    start_sender ../opus.mkv --scheme none --encrypt --wait 3 && start_relay '' 0:300 1 2 3 && start_recorder &&
        await_player && is_in_sync out.mkv 3 2
}

# relay_pedestrian OFFSET...: a trace, so that each run has the same losses
relay_pedestrian() {
    "$mcfec" trace --channel pedestrian-5 --seed 1 --length 20000 --output fades.txt && start_relay trace=fades.txt "$@"
}

is_repaired() {
    await_player && grep ' [1-9][0-9]* recovered' summary
}

# ffmpeg_flows FILE VIDEO-PORT AUDIO-PORT OPTION...: left to itself, ffmpeg shifts a stream with B-frames
# alone, and its reports are then out by as much.
ffmpeg_flows() {
    local copy=(-c copy -avoid_negative_ts disabled -f rtp)

    ffmpeg -v error "${@:4}" -i "$1" -map 0:v "${copy[@]}" "rtp://127.0.0.1:$2" -map 0:a "${copy[@]}" "rtp://127.0.0.1:$3"
}

ffmpeg_through_the_gateway() {
    ffmpeg_flows "../$1" $port $((port + 2)) -t 0.1 >session.sdp && grep -x SDP: session.sdp &&
        protect_by_gateway $((port + 4)) && relay_pedestrian 0 1 2 3 4 && start_recorder &&
        ffmpeg_flows "../$1" "$(ingest_port 0)" "$(ingest_port 1)" -re >/dev/null && is_repaired && is_in_sync out.mkv 3
}

mpeg_ts_through_the_gateway() {
    write_sdp "m=video $port RTP/AVP 33" && protect_by_gateway $((port + 4)) && relay_pedestrian 0 1 4 && start_recorder &&
        ffmpeg -v error -re -i ../aac.mp4 -c copy -f rtp_mpegts "rtp://127.0.0.1:$(ingest_port 0)" &&
        is_repaired && is_in_sync out.mkv 3
}

# With no picture, the beeps must keep their distance.
amr_wb_through_the_gateway() {
    local send=(-i ../flashes.amr -c copy -muxdelay 0.02 -f rtp)

    ffmpeg -v error -t 0.1 "${send[@]}" rtp://127.0.0.1:$port >session.sdp && protect_by_gateway $((port + 4)) &&
        relay_pedestrian 0 1 4 && start_recorder && ffmpeg -v error -re "${send[@]}" "rtp://127.0.0.1:$(ingest_port 0)" >/dev/null &&
        is_repaired || return
    ffmpeg -nostats -i out.mkv -af silencedetect=n=-20dB:d=0.5 -f null - 2>&1 | grep -oP 'silence_end: \K[0-9.]+' | head -3 | tee beeps
    awk 'NR > 1 && ($1 - last - 2) ^ 2 > 0.04 ^ 2 { exit 1 } { last = $1 } END { exit NR < 3 || last > 5.5 }' beeps
}

make_flashes opus.mkv 6 "${h264[@]}" -c:a libopus
make_flashes aac.mp4 6.9 "${h264[@]}" -bf 2 -c:a aac
make_flashes h265.mkv 6 -c:v libx265 -preset ultrafast -x265-params keyint=25:log-level=error -b:v 300k -c:a libopus
{ echo '#!AMR-WB' && gst-launch-1.0 -q filesrc location=opus.mkv ! matroskademux ! opusdec ! audioconvert ! audioresample ! voamrwbenc band-mode=8 ! fdsink; } >flashes.amr

start_check "RTCP on the next port" by_the_next_port
start_check "with no reports, the delay shows" with_no_reports_the_delay_shows
start_check "RTCP on the port of a=rtcp" by_a_named_port
start_check_with_srtp "a=rtcp-mux, under FEC and SRTCP" muxed_under_fec_and_srtcp
start_check_with_srtp "from send, by SRTCP" from_send_by_srtcp
with_gateway "$mcfec" start_check "RTCP as sections of its own, through the gateway" by_sections_of_their_own
with_gateway "$mcfec" start_check "ffmpeg through the gateway: H.264 and AAC" ffmpeg_through_the_gateway aac.mp4
with_gateway "$mcfec" start_check "ffmpeg through the gateway: H.265 and Opus" ffmpeg_through_the_gateway h265.mkv
with_gateway "$mcfec" start_check "ffmpeg through the gateway: MPEG-TS" mpeg_ts_through_the_gateway
with_gateway "$mcfec" start_check "ffmpeg through the gateway: AMR-WB" amr_wb_through_the_gateway
finish_checks
