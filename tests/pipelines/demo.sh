#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: demo.sh MCFEC
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
unset DISPLAY WAYLAND_DISPLAY

repairs() {
    "$mcfec" demo --duration 3 --channel vehicular-5 "$@" | tee summary &&
        grep -q 'Loss before FEC  *[1-9]' summary && grep -q 'Loss after FEC  *0.00%' summary &&
        gst-launch-1.0 filesrc location="$(sed -n 's/^The video is in //p' summary)" ! qtdemux \
            ! avdec_h264 ! video/x-raw,width=1280 ! fakesink
}

has_symbols_to_suit() {
    "$mcfec" demo --duration 1 --video-bitrate 8M --size 320x240 --output hd.mp4 | grep 'Symbols  *469 bytes' &&
        [[ $(ffprobe -v error -show_entries stream=width -of csv=p=0 hd.mp4) == 640 ]]
}

plans_for_a_bearer() {
    "$mcfec" demo --duration 3 --channel vehicular-1 --bitrate 800k --output planned.mp4 | tee summary &&
        holds "$(grep -oP 'The video gets \K\d+' summary) > 450" && grep -q 'Loss after FEC  *0.00%' summary
}

shows_live() {
    xvfb-run -a "$mcfec" demo --duration 2 | tee live && grep 'Glass to glass  *[0-9]* ms' live
}

has_srtp || { skip demo "needs the element mcsrtpenc" && exit; }
check "with a display it shows, and states the delay" shows_live
odd_name='a "clip" ! 100%.mp4'
check "with no display it writes a video" repairs
check "it will not write over its input" refuses "is the input" "$mcfec" demo mcfec-demo.mp4
mv mcfec-demo.mp4 "$odd_name"
check "it reads a file of any name" repairs "$odd_name" --output "out $odd_name"
for scheme in reed-solomon raptor raptorq; do
    check "it runs $scheme" repairs "$odd_name" --scheme $scheme
done
check "it runs without trailers" repairs "$odd_name" --framing rtp
check "it picks a symbol size for the rate" has_symbols_to_suit
check "it plans for a bearer" plans_for_a_bearer
check "a missing file is named" refuses 'no file "gone.avi"' "$mcfec" demo gone.avi
check "a file that is no video is named" refuses 'cannot read video' "$mcfec" demo summary
check "an unknown channel is named" refuses 'no channel "walk"' "$mcfec" demo --channel walk
