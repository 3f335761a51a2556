#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: examples.sh BUILD-FOLDER PREFIX LIBDIR
# Builds and runs the examples against nothing but what is installed.
# shellcheck source=tests/pipelines/installed.sh
. "$(dirname "$0")/installed.sh"
group=sip:engine4@example.org

they_build() {
    cp -r "$source/examples" . && meson setup --werror examples built && ninja -C built
}

the_codec_and_the_elements_repair() {
    built/library | grep "100 of 100" && built/elements | grep -E "^1[0-9]{3} received, [1-9][0-9]+ recovered"
}

# a_call_is_repaired SERVICE LEAST-PACKETS
a_call_is_repaired() {
    rm -f bearer.sdp
    mcfec send test --group $group --service "$1" --to 127.0.0.1:5000 --sdp bearer.sdp --size 160x120 \
        --channel vehicular-10 --wait 1 --duration 2 &
    await v=0 bearer.sdp && timeout 30 built/call_receiver bearer.sdp $group | tee counts &&
        wait $! && read -r played _ _ recovered _ <counts && holds "$played >= $2 && $recovered > 2"
}

python_reads_the_announcement() {
    local -x LD_LIBRARY_PATH=$libdir

    examples/read_sdp.py bearer.sdp | tee flows && grep -A1 '^H264 to .* port 9$' flows | grep 'within 480 ms by FEC Encoding ID 1$' &&
        grep -x 'data to 127.0.0.1 port 4998' flows && echo 'v=0' >empty.sdp && refuses 'has no media' examples/read_sdp.py empty.sdp
}

# start_camera COLOUR PORT
start_camera() {
    printf '%s\n' v=0 'c=IN IP4 127.0.0.1' "m=video $2 RTP/AVP 96" 'a=rtpmap:96 H264/90000' 'a=fec-source-flow: id=0' \
        "m=application $(($2 + 2)) UDP/FEC" 'a=fec-repair-flow: encoding-id=10; fssi=E:120' >"$1.sdp"
    gst-launch-1.0 -q videotestsrc is-live=true pattern="$1" ! video/x-raw,format=I420,width=64,height=36,framerate=10/1 \
        ! x264enc tune=zerolatency key-int-max=5 ! rtph264pay config-interval=-1 ! mcfecsink location="$1.sdp" &
}

# Each line has the colours of the two tiles, and each change is listed once.
colours_shown() {
    od -An -v -w16 -tu1 wall.rgb | awk 'function name(r, g, b) { return r > 200 ? "red" : g > 200 ? "green" : b > 200 ? "blue" : "black" }
        NF == 16 { print name($1, $2, $3), name($13, $14, $15) }' | uniq
}

await_colours() {
    for _ in {1..200}; do
        [[ $(colours_shown | tail -1) != "$1" ]] || return 0
        sleep 0.1
    done
    return 1
}

the_dispatcher_switches_one_tile() {
    local -x VIDEO_SINK='videoscale method=nearest-neighbour add-borders=false ! video/x-raw,format=RGBx,width=4,height=1 ! filesink location=wall.rgb buffer-mode=unbuffered'

    trap 'cat said; colours_shown; jobs -p | xargs -r kill; wait' EXIT
    start_camera red 6000 && start_camera green 6010 && start_camera blue 6020 && : >wall.rgb
    { await_colours "red green" && echo 2 blue.sdp && await_colours "red blue"; } | built/dispatcher red.sdp green.sdp >said &&
        [[ $(colours_shown | sed -n '/red green/,$p' | grep -vx 'red black' | xargs) == "red green red blue" ]] &&
        [[ $(sed -n 's/tile2: flow 0 //p' said | head -3 | xargs) == "started ended started" ]] &&
        (($(grep -c 'tile1: flow 0 started' said) == 1))
}

check "they build" they_build
check "the codec and the elements repair" the_codec_and_the_elements_repair
check "a receiver in C repairs a voice call" a_call_is_repaired mcptt 60
check "a receiver in C repairs a video call" a_call_is_repaired mcvideo 100
check "Python reads the announcement" python_reads_the_announcement
check "the dispatcher switches one tile, and leaves the other" the_dispatcher_switches_one_tile
