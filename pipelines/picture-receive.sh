#!/bin/sh
# SPDX-License-Identifier: LGPL-2.1-or-later
# Plays what picture-send.sh sends, 700 ms behind. If a gap takes longer to repair, mcfecplayout
# holds the picture and the decoder catches up. With QoS it would skip good frames afterwards.
host=${HOST:-127.0.0.1} port=${PORT:-5000}
exec gst-launch-1.0 -e \
    udpsrc address="$host" port="$port" \
    caps=application/x-rtp,media=video,encoding-name=H264,clock-rate=90000,payload=96 \
    ! rlcfecdec name=dec latency=700 repair-window=2000 symbol-size=22 \
    ! mcfecplayout latency=700 repair-window=2000 \
    ! rtph264depay ! avdec_h264 qos=false ! videoconvert ! "${@:-autovideosink}" \
    udpsrc address="$host" port=$((port + 2)) ! dec.fec_0
