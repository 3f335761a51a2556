#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: lab.sh MCFEC VIDEO
# The time of a sweep, beside ffmpeg decoding and scoring as many videos; and memory against length.
set -euo pipefail
mcfec=$(realpath "$1") video=$(realpath "$2")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# measure FORMAT COMMAND...: as GNU time has it
measure() {
    command time -o measured -f "$1" "${@:2}" >out 2>log || { cat log >&2 && false; }
    cat measured
}

ffmpeg -v error -t 20 -i "$video" -pix_fmt yuv420p source.y4m
ffmpeg -v error -i source.y4m -c:v libx264 -preset veryfast -tune zerolatency -b:v 370k -g 20 coded.mp4
one=$(measure %e bash -c "seq 20 | xargs -P $(nproc) -I {} ffmpeg -nostdin -v error -threads 1 -i coded.mp4 -i source.y4m \
    -filter_complex_threads 1 -lavfi '[0][1]psnr; [0][1]ssim' -f null -" | awk '{ print $1 / 20 }')
for more in '' '--same-bearer --bitrate 398.4k'; do
    # shellcheck disable=SC2086
    seconds=$(measure %e "$mcfec" compare "$video" --duration 20 --overhead 25,50,75,100,125 --channel pedestrian-5,vehicular-5 \
        --seeds 10 --output results --csv $more)
    runs=$((10 * ($(wc -l <out) - 1)))
    awk "BEGIN { printf \"Sweep of $runs runs $more: %.0f s, or %.2f times ffmpeg's\n\", $seconds, $seconds / $runs / $one }"
done
for seconds in 40 400; do
    echo "Memory for $seconds s: $(($(measure %M "$mcfec" compare "$video" --duration $seconds --scheme none,rlc --output results) / 1024)) MiB"
done
