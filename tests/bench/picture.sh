#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: picture.sh MCFEC PICTURE-PROGRAM
# What a viewer sees with the picture profile and without, by mcfec plan's own lines.
set -euo pipefail
mcfec=$(realpath "$1") picture=$(realpath "$2")
footage=/usr/share/doc/opencv-doc
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
# No setting was chosen on this seed, or on cup.mp4 or tree.avi.
seed=2027

# excerpt NAME FILE FIRST-FRAME FRAMES [FILTER]: whole GOPs, so that it loops
excerpt() {
    ffmpeg -v fatal -i "$2" -an -vf "trim=start_frame=$3:end_frame=$(($3 + $4)),setpts=N/FRAME_RATE/TB${5:+,$5}" -pix_fmt yuv420p "$1.y4m"
}

# plan CLIP CODEC PROFILE BEARER-RATE: writes the plan, and prints its file's name
plan() {
    local size file=$1-$2-$3.json

    size=$(head -1 "$1.y4m" | sed -E 's/.* W([0-9]+) H([0-9]+) .*/\1x\2/')
    "$mcfec" plan "$1.y4m" --size "$size" --codec "$2" --profile "$3" --bitrate "$4" --json |
        jq "{clip: \"$1\", codec: \"$2\", profile: \"$3\", size: \"$size\"} + ." >"$file"
    echo "$file"
}

# play PLAN-FILE BEARER-PROPERTIES SECONDS JOB
play() {
    local arguments

    mapfile -t arguments < <(jq -r --arg bearer "mbmslosssim seed=$seed $2" '(.profile == "picture") as $has |
        .clip + ".y4m", .size, .codec, "\(.video_rate)k", if $has then 400 else 0 end, .mtu, .encoder, $bearer, .decoder,
        if $has then "mcfecplayout" else "mcfecplayout latency=480 repair-window=0" end' "$1")
    "$picture" "${arguments[@]}" "$3" "$4"
}

# row CLIP CODEC PROFILE BEARER-RATE SECONDS
row() {
    local file

    file=$(plan "${@:1:4}")
    play "$file" "channel=pedestrian-5 bitrate=$4" "$5" quality | jq -rs 'add | [.clip, .codec, .profile, .video_rate,
        .psnr, .ssim, 100 * .bad_frames, .air_bitrate] | @tsv' "$file" - |
        xargs printf '%-10s %-6s %-8s %10d %9.2f %7.3f %11.3f%% %12.1f\n'
}

# Runs each line of its input, two at a time, and prints their outputs in order.
in_pairs() {
    local first second

    while read -ra first; do
        "${first[@]}" >first.txt </dev/null &
        ! read -ra second || "${second[@]}" >second.txt </dev/null
        wait $!
        cat first.txt && { [[ ! ${second[*]} ]] || cat second.txt; }
    done
}

heading() {
    printf '\n%s\n%-10s %-6s %-8s %10s %9s %7s %12s %12s\n' "$1" clip codec profile kbit/s PSNR SSIM 'bad frames' 'on the air'
}

longest_wait() {
    play vtest-h264-picture.json "channel=$1 bitrate=398400" 3600 frames |
        jq -r --arg channel "$1" '[$channel, 100 * .bad_frames, .longest_wait] | @tsv' | xargs printf '%-14s %11.3f%% %11.1f s\n'
}

# rivals OPTION...: the row of each scheme that has the best PSNR
rivals() {
    "$mcfec" compare vtest.y4m --same-bearer --bitrate 398.4k --seed $seed --seeds 200 --json "$@" |
        jq -r 'group_by(.scheme)[] | max_by(.source_psnr) | [.scheme, 100 * .overhead, .source_psnr, .source_ssim, 100 * .damaged_frames] | @tsv' |
        xargs printf '%-14s %8.0f%% %9.2f %7.3f %11.2f%%\n'
}

for name in box cup; do
    zcat "$(find $footage -name $name.mp4.gz)" >$name.mp4
done
excerpt vtest $footage/examples/data/vtest.avi 100 160
excerpt box box.mp4 0 360
excerpt Megamind $footage/examples/data/Megamind.avi 2 240
excerpt cup cup.mp4 0 200
excerpt tree $footage/examples/data/tree.avi 0 60
excerpt box-720 box.mp4 0 120 scale=960:720
excerpt box-1080 box.mp4 0 120 scale=1440:1080

heading "Six hours of pedestrian-5 at 398.4 kbit/s"
printf 'row %s 398400 21600\n' {vtest,box,Megamind,cup,tree}\ {'h264 none','h264 picture','h265 picture'} | in_pairs

heading "An hour at 2 Mbit/s, and 20 minutes at 8"
{ printf 'row box-720 h264 %s 1992000 3600\n' none picture && printf 'row box-1080 h264 %s 7968000 1200\n' none picture; } | in_pairs

printf '\nAn hour of each preset, with the plan for vtest on pedestrian-5\n%-14s %12s %13s\n' channel 'bad frames' 'longest wait'
printf 'longest_wait %s\n' {pedestrian,vehicular}-{1,5,10,20} | in_pairs

printf '\nmcfec compare on vtest at 398.4 kbit/s, 200 seeds\n%-14s %9s %9s %7s %12s\n' scheme overhead PSNR SSIM 'bad frames'
rivals --scheme none,rlc-planned,rlc-picture
rivals --scheme smpte-2022-1 --overhead 25,50,75,100

# A bearer with a rate would add a thread of the simulator's.
play vtest-h264-picture.json channel=pedestrian-5 0 cpu >with.json
jq '.encoder = "identity" | .decoder = "identity"' vtest-h264-picture.json >bare.json
play bare.json channel=pedestrian-5 0 cpu | jq -rs '100 * (.[0].cpu, .[1].cpu)' with.json - |
    xargs printf '\nIn real time both ends take %.2f%% of a core, and %.2f%% without their FEC.\n'
