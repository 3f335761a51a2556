#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: receivers.sh RELEASED-BUILD-FOLDER
# One process receives 16 encrypted streams of 2 Mbit/s, with 50% repair, through pedestrian-5.
set -euo pipefail
released=$(realpath "$1")
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; wait; rm -rf "$scratch"' EXIT
cd "$scratch"
streams=16 seconds=10
key=000102030405060708090a0b0c0d0e0f101112131415161718191a1b
rtp='application/x-rtp,media=video,clock-rate=90000,encoding-name=H264,payload=96'
srtp="${rtp/rtp/srtp},ssrc=(uint)0,srtp-key=(buffer)$key,srtp-cipher=aes-128-gcm,srtcp-cipher=aes-128-gcm,srtp-auth=null,srtcp-auth=null"
camera='videotestsrc is-live=true pattern=snow ! video/x-raw,format=I420,width=160,height=120 !
    x264enc tune=zerolatency speed-preset=ultrafast bitrate=2000 key-int-max=30 ! tee name=camera'
to='udpsink host=127.0.0.1 async=false sync=false'
from='udpsrc address=127.0.0.1 buffer-size=4194304'

# Each of these four takes a stream's number and its first port.
our_sender() {
    printf '%s\n' v=0 'c=IN IP4 127.0.0.1' "m=video $2 RTP/SAVP 96" 'a=rtpmap:96 H264/90000' 'a=fec-source-flow: id=0' \
        "a=crypto:1 AEAD_AES_128_GCM inline:$(xxd -r -p <<<$key | base64) FEC_ORDER=SRTP_FEC" \
        "m=application $(($2 + 2)) UDP/FEC" 'a=fec-repair-flow: encoding-id=10; fssi=E:238' >"$1.sdp"
    echo "camera. ! queue ! rtph264pay ! mcfecsink location=$1.sdp code-rate=0.667 channel=pedestrian-5 seed=$1"
}

our_receiver() {
    echo "mcfecsrc location=$1.sdp ! filesink location=$1.rtp async=false"
}

stock_sender() {
    echo "camera. ! queue ! rtph264pay ssrc=0 ! srtpenc key=$key rtp-cipher=aes-128-gcm rtcp-cipher=aes-128-gcm rtp-auth=null rtcp-auth=null !
        capssetter caps=$rtp replace=true join=false ! rtpst2022-1-fecenc name=fec$1 rows=4 columns=4 !
        mbmslosssim name=air$1 channel=pedestrian-5 seed=$1 ! $to port=$2
        fec$1.fec_0 ! air$1.sink_1 air$1.src_1 ! $to port=$(($2 + 2)) fec$1.fec_1 ! air$1.sink_2 air$1.src_2 ! $to port=$(($2 + 4))"
}

stock_receiver() {
    echo "rtpbin name=rtp$1 latency=480 $from port=$2 caps=$rtp ! rtpst2022-1-fecdec name=fec$1 !
        capssetter caps=\"$srtp\" replace=true join=false ! srtpdec ! rtp$1.recv_rtp_sink_0 rtp$1. ! filesink location=$1.rtp async=false
        $from port=$(($2 + 2)) caps=application/x-rtp ! fec$1.fec_0 $from port=$(($2 + 4)) caps=application/x-rtp ! fec$1.fec_1"
}

# start PREFIX PART: a pipeline with that part for each stream
start() {
    local words

    read -ra words -d '' < <(echo "$1" && for ((n = 0; n < streams; n++)); do "$2" $n $((20000 + 10 * n)); done) || true
    gst-launch-1.0 -q "${words[@]}" >>log &
}

# The CPU time of a process in ticks, and the bytes that have been played
progress() {
    echo "$(awk '{ print $14 + $15 }' "/proc/$1/stat") $(stat -c %s ./*.rtp | awk '{ sum += $1 } END { print sum }')"
}

# measure NAME our|stock PLUGIN-PATH
measure() {
    start "$camera" "$2_sender" && sleep 1
    GST_PLUGIN_PATH=$3 GST_REGISTRY=$PWD/$1.bin start '' "$2_receiver" && sleep 4

    local before
    before=$(progress $!) && sleep $seconds
    echo "$1 $before $(progress $!) $(awk '/^Threads/ { print $2 }' /proc/$!/status)"
    jobs -p | xargs kill && wait
    rm ./*.rtp
}

echo "The best of three runs of $seconds s. Below 1, this build takes less CPU than the other."
for _ in 1 2 3; do
    measure mcfecsrc our "$GST_PLUGIN_PATH"
    measure release our "$released/gst:$released/ext/srtp"
    measure rtpbin stock "$GST_PLUGIN_PATH"
done >runs
awk -v seconds=$seconds '!($1 in cpu) || $4 - $2 < cpu[$1] { cpu[$1] = $4 - $2; rate[$1] = 8e-6 * ($5 - $3) / seconds; threads[$1] = $6 }
    NR <= 3 { names[NR] = $1 }
    END { printf "%-10s %12s %7s %8s %14s\n", "", "% of a core", "ratio", "threads", "Mbit/s played"
        for (i = 1; i <= 3; i++) { n = names[i]
            printf "%-10s %12.1f %6.2fx %8d %14.1f\n", n, cpu[n] / seconds, cpu["mcfecsrc"] / cpu[n], threads[n], rate[n] } }' runs
