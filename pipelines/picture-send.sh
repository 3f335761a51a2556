#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
# Sends video with the picture profile's settings, for picture-receive.sh. Repair has the rest of a
# bearer of 398.4 kbit/s. Drop mbmslosssim on a real network.
host=${HOST:-127.0.0.1} port=${PORT:-5000}
exec gst-launch-1.0 -e \
    videotestsrc is-live=true num-buffers="${FRAMES:--1}" horizontal-speed=2 ! video/x-raw,format=I420 \
    ! x264enc tune=zerolatency speed-preset=veryfast vbv-buf-capacity=400 key-int-max=30 threads=1 \
    bitrate=210 aud=false option-string=trellis=1:aq-strength=0.6 \
    ! rtph264pay mtu=466 config-interval=-1 \
    ! rlcfecenc name=enc latency=700 repair-window=2000 max-bitrate=398400 pdu-size=498 mtu=470 symbol-size=22 \
    ! mbmslosssim name=air channel="${CHANNEL:-pedestrian-5}" bitrate=398400 \
    ! udpsink host="$host" port="$port" \
    enc.fec_0 ! air.sink_1 \
    air.src_1 ! udpsink host="$host" port=$((port + 2)) async=false
