#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: inband.sh MCFEC RTSP-PLAYER CAMERA
# The manual's recipes for mcfecenc and mcfecdec, and what other programs make of their stream.
rtsp_player=$(realpath "$2") camera=$(realpath "$3")
dissector=$(realpath "$(dirname "$0")/../../data/mcfec.lua")
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

key=012345678901234567890123456789012345678901234567890123456789
h264=application/x-rtp,media=video,encoding-name=H264,clock-rate=90000,payload=96
video="$(stock_video 45 width=160,height=120) ssrc=7"
# The same pictures whatever follows the payloader, and of one slice each, as ffmpeg needs of it.
video=${video/! rtph264pay/threads=1 ! video/x-h264,profile=main ! rtph264pay}
picture_sink='filesink location=pictures.yuv buffer-mode=unbuffered'
to_pictures="rtph264depay ! avdec_h264 ! $picture_sink"
lossy="mbmslosssim trace=$scratch/fades.txt"
echo 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 1 0 0 0 >fades.txt

launch() {
    local words

    read -ra words <<<"$1"
    exec gst-launch-1.0 "${words[@]}"
}

await_every_picture() {
    [[ -f $scratch/sent.yuv ]] && for _ in {1..50}; do
        cmp -s pictures.yuv "$scratch/sent.yuv" && return
        sleep 0.1
    done
    ls -l pictures.yuv "$scratch/sent.yuv" && false
}

# arrives_whole SENDER RECEIVER: what stands between the payloader and the depayloader
arrives_whole() {
    launch "udpsrc address=127.0.0.1 port=$port $2 ! $to_pictures" >receiver.log &
    await "New clock" receiver.log && stock_send $port "$video ! $1" && await_every_picture
}

plays_in_time() {
    local to_pictures="rtph264depay ! avdec_h264 qos=false ! $picture_sink sync=true max-lateness=400000000"

    arrives_whole "mcfecenc ! $lossy" '! mcfecdec'
}

rtsp_arrives_whole() {
    make_hosts && "${near[@]}" nft "add table inet t; add chain inet t c { type filter hook input priority 0; };
        add rule inet t c meta l4proto udp numgen inc mod 23 == 22 counter drop" || return
    "${near[@]}" "$camera" $port "$video ! mcfecenc name=pay0" >camera.log 2>&1 &
    await Serving camera.log || return
    VIDEO_SINK=$picture_sink "${near[@]}" "$rtsp_player" rtsp://127.0.0.1:$port/live &
    await_every_picture && "${near[@]}" nft list table inet t | grep -E 'packets ([5-9]|[0-9]{2,}) '
}

rtspsrc_alone_plays_it() {
    "$camera" $port "$video ! mcfecenc name=pay0" >camera.log 2>&1 &
    await Serving camera.log || return
    launch "rtspsrc location=rtsp://127.0.0.1:$port/live latency=200 ! $to_pictures" &
    await_every_picture
}

ffmpeg_plays_it() {
    write_sdp "m=video $port RTP/AVP 96" 'a=rtpmap:96 H264/90000' || return
    ffmpeg -nostdin -v debug -protocol_whitelist file,udp,rtp -analyzeduration 1 -i session.sdp -frames:v 30 \
        -fps_mode passthrough -f rawvideo pictures.yuv 2>ffmpeg.log &
    await "jitter buffer" ffmpeg.log && stock_send $port "$video ! mcfecenc" && wait $! &&
        (($(split -b $((160 * 180)) --filter=md5sum pictures.yuv | grep -cxFf <(split -b $((160 * 180)) --filter=md5sum "$scratch/sent.yuv")) == 30))
}

# dissects SOURCE SOURCE-FILTER: tshark finds all the repair and all the rest, with no setting.
dissects() {
    (GST_DEBUG=mcfecenc:4 launch "$1 ! mcfecenc ! multifilesink location=packet%04d") 2>stats || return
    for packet in packet*; do od -Ax -tx1 -v "$packet"; done | text2pcap -q -u 5000,5000 - all.pcap
    tshark -X lua_script:"$dissector" -r all.pcap -T fields -e frame.protocols -e _ws.expert.severity -e _ws.lua.error |
        sort | uniq -c | tee found
    cat stats && grep -q "^ *$(grep -oP 'repair-packets=\K[0-9]+' stats) .*mcfec_inband\s*$" found
}

(launch "$video ! ${to_pictures/pictures/sent}") >/dev/null
srtp=application/x-srtp,${h264#*,},ssrc='(uint)7',srtp-key="(buffer)$key"
srtp+=,srtp-cipher=aes-128-icm,srtp-auth=hmac-sha1-80,srtcp-cipher=aes-128-icm,srtcp-auth=hmac-sha1-80

start_check "with no setting, not even caps" arrives_whole "mcfecenc ! $lossy" '! mcfecdec'
start_check "a sink that waits for its time holds up nothing" plays_in_time
start_check "after srtpenc" arrives_whole "srtpenc key=$key ! mcfecenc ! $lossy" "caps=$srtp ! mcfecdec ! srtpdec"
start_check_with_srtp "before srtpenc" arrives_whole "mcfecenc ! srtpenc key=${key:4} rtp-cipher=aes-128-gcm rtcp-cipher=aes-128-gcm rtp-auth=null rtcp-auth=null ! $lossy" \
    "caps=application/x-srtp,${h264#*,} ! mcsrtpdec key=${key:4} ! mcfecdec"
start_check "with rtpbin" arrives_whole "out.send_rtp_sink_0 rtpbin name=out out.send_rtp_src_0 ! mcfecenc ! $lossy" \
    "caps=$h264 ! mcfecdec ! in.recv_rtp_sink_0 rtpbin name=in latency=500 in."
start_check_in_namespaces "with gst-rtsp-server and rtspsrc" rtsp_arrives_whole
start_check "rtspsrc plays it with no decoder" rtspsrc_alone_plays_it
start_check "rtpbin plays it with no decoder" arrives_whole mcfecenc "caps=$h264 ! in.recv_rtp_sink_0 rtpbin name=in in."
start_check "rtpjitterbuffer plays it with no decoder" arrives_whole mcfecenc "caps=$h264 ! rtpjitterbuffer"
start_check "ffmpeg plays it with no decoder" ffmpeg_plays_it
start_check "the dissector finds the repair" dissects "${video/is-live=true/}"
finish_checks
