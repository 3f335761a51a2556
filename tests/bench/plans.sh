#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: plans.sh MCFEC REPLAY JOURNEY IDEAL-BLOCK
# Plans for footage, a capture and voice, pasted into the real elements on other fades.
set -euo pipefail
mcfec=$(realpath "$1") replay=$(realpath "$2") journey=$(realpath "$3") ideal_block=$(realpath "$4")
# shellcheck source=tests/pipelines/paste.sh
. "$(dirname "$0")/../pipelines/paste.sh"
footage=/usr/share/doc/opencv-doc
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$scratch"' EXIT
cd "$scratch"

# make_plan OPTION...: sets $took
make_plan() {
    SECONDS=0
    "$mcfec" plan "$@" --json >plan.json
    took=$SECONDS
}

# show NAME [BIT/S TO MEASURE THE OVERHEAD BY]
show() {
    jq -r --arg name "$1" --arg took "$took" --arg verdict "$(run_agrees || echo ', OUTSIDE')" "
        def percent: . * 1e5 | round / 1e3 | tostring + \"%\";
        \"\(\$name), planned in \(\$took) s: \(.video // \"\" | sub(\".*bitrate\"; \"bitrate\")) \(.encoder)\",
        \"  overhead \($air / ${2:-(.stream_rate * 1000)} * 1000 - 1000 | round / 10)%; planned \(.expected_loss | percent)\" +
        \" (\(.loss_low | percent) to \(.loss_high | percent)), lost \($loss | percent) (\($low | percent) to \($high | percent))\(\$verdict)\"" plan.json
}

unprotected_bitrate() {
    "$replay" "$1" "$2" 480 "rlcfecenc framing=rtp enabled=false" "" "rlcfecdec framing=rtp" | cut -d' ' -f4
}

cp $footage/examples/data/{vtest,Megamind}.avi .
for name in box cup; do zcat $footage/opencv4/html/$name.mp4.gz >$name.mp4; done

echo "At 370 kbit/s on 796.8, with the overhead over packets of 950 bytes"
for clip in Megamind.avi box.mp4 cup.mp4 vtest.avi; do
    for channel in vehicular-5 pedestrian-5; do
        make_plan $clip --channel $channel --video-bitrate 370k --bitrate 796.8k
        list_of $clip "$(planned video | sed 's/mtu=[0-9]*/mtu=950/')" >plain.txt
        list_of $clip "$(planned video)" >$clip.txt
        run_plan $clip.txt 72000 480 "channel=$channel seed=1"
        show "$clip on $channel" "$(unprotected_bitrate plain.txt 1200)"
    done
    [[ $clip != Megamind.avi ]] || symbol_size=$(planned decoder | grep -oP 'symbol-size=\K\d+')
done

echo "Raptor at 370 kbit/s on pedestrian-5, with the overhead over its own packets"
for clip in Megamind.avi vtest.avi; do
    make_plan $clip --video-bitrate 370k --scheme raptor
    list_of $clip "$(planned video)" " key" >list.txt
    run_plan list.txt 72000 480 "channel=pedestrian-5 seed=1"
    show $clip
    "$ideal_block" list.txt "$(jq '.bearer_rate * 1000 | round' plan.json)" "$(planned decoder | grep -oP 'symbol-size=\K\d+')" 1
done

echo "The highest rate on 398.4 kbit/s of pedestrian-5, for a minute of each"
for clip in Megamind.avi box.mp4 cup.mp4; do
    ffmpeg -v error -y -stream_loop -1 -i $clip -t 60 -an -c:v mpeg4 -q:v 2 minute.mkv 2>/dev/null
    make_plan minute.mkv
    list_of minute.mkv "$(planned video)" >list.txt
    run_plan list.txt 72000 480 "channel=pedestrian-5 seed=1"
    show $clip
done

echo "A capture of ffmpeg's RTP, on pedestrian-5"
dumpcap -q -i lo -f "udp dst port 15004" -a duration:20 -w capture.pcapng 2>/dev/null &
sleep 2
ffmpeg -v error -re -i box.mp4 -an -c:v libx264 -tune zerolatency -g 30 -b:v 400k -maxrate 400k -bufsize 100k \
    -f rtp "rtp://127.0.0.1:15004?pkt_size=1200" >/dev/null 2>&1
wait $!
make_plan --capture capture.pcapng
tshark -r capture.pcapng -T fields -e frame.time_relative -e udp.length 2>/dev/null | awk '{ printf "%.0f %d\n", 1e6 * $1, $2 - 8 }' >list.txt
run_plan list.txt 72000 480 "channel=pedestrian-5 seed=1"
show capture

echo "Voice, for 1% within 200 ms"
seq 0 20000 9980000 | sed 's/$/ 46/' >voice.txt
for channel in {pedestrian,vehicular}-{1,5,10,20}; do
    make_plan --service voice --channel "$channel"
    run_plan voice.txt 14400 200 "msp=40 channel=$channel seed=1"
    show "$channel"
done

"$journey" Megamind.avi.txt "$symbol_size" 1
