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
    "$mcfec" demo --duration 1 --profile none --video-bitrate 8M --size 320x240 --output hd.mp4 | grep 'Symbols  *469 bytes' &&
        [[ $(ffprobe -v error -show_entries stream=width -of csv=p=0 hd.mp4) == 640 ]]
}

plans_for_a_bearer() {
    "$mcfec" demo --duration 3 --channel vehicular-1 --bitrate 800k --output planned.mp4 | tee summary &&
        holds "$(grep -oP 'The video gets \K\d+' summary) > 450" && grep -q 'Loss after FEC  *0.00%' summary
}

# frame_size FILE
frame_size() {
    ffprobe -v error -select_streams v -show_entries stream=width,height -of csv=p=0 "$1"
}

# The halves are compared with each other, by ffmpeg, less their edges and the bands above and below.
the_left_half_is_damaged_as_its_label_says() {
    repairs --seed 0 && grep 'Without error correction, the picture was damaged or frozen for [0-9.]* seconds' summary &&
        grep 'With error correction, the picture was clear all the time' summary &&
        ffmpeg -v error -i mcfec-demo.mp4 -lavfi 'split[a][b]; [a]crop=608:448:16:72[l]; [b]crop=608:448:656:72[r]; [l][r]psnr=f=halves' -f null - &&
        awk -F '[ :]' -v said="$(grep -oP 'Damaged frames +\K\d+' summary)" '{ frames++; differ += $14 < 35; plainly += $14 < 22 }
            END { print frames, said, differ, plainly; exit !(frames == 90 && plainly > 20 && differ <= said && differ > 0.8 * said) }' halves
}

# are_alike INPUT OPTION...: with no loss, both halves have the same picture, and nothing is amiss.
are_alike() {
    "$mcfec" demo "$@" --channel none --output clean.mp4 2>notes | tee summary && cat notes && [[ ! -s notes ]] &&
        grep 'Damaged frames  *0 without FEC and 0 with it, of [1-9]' summary && ! grep 'No fade came' summary &&
        ffmpeg -v error -i clean.mp4 -frames:v 1 -vf 'crop=iw:ih/3:0:ih/5,scale=2:1:flags=area' -pix_fmt gray -f rawvideo - | od -An -tu1 |
        awk '{ print; exit !($1 > 60 && ($1 - $2) ^ 2 < 64) }'
}

# loses LEAST MOST OPTION...: the percentage before FEC
loses() {
    "$mcfec" demo test --duration 2 --size 160x120 --video-bitrate 200k --output lossy.mp4 "${@:3}" | tee summary &&
        awk -v least="$1" -v most="$2" '/Loss before FEC/ { loss = $4 + 0 } END { exit !(loss >= least && loss <= most) }' summary
}

# silences FILE: how often its sound falls by 10 dB for 20 ms
silences() {
    ffmpeg -i "$1" -af atrim=0.2:2.8,silencedetect=n=0.04:d=0.02 -f null - 2>&1 | grep -c silence_start
}

sound_comes_from_either_side() {
    local tone=(demo tone.mkv --channel pedestrian-20 --code-rate 0.25)

    ffmpeg -v error -f lavfi -i testsrc2=s=160x120:d=3 -f lavfi -i sine=d=3 -c:v mjpeg -c:a pcm_s16le tone.mkv &&
        "$mcfec" "${tone[@]}" --output right.mp4 | grep 'Loss after FEC  *0.00%' && "$mcfec" "${tone[@]}" --output left.mp4 --sound left &&
        ffprobe -v error -select_streams a -show_entries stream=duration -of csv=p=0 right.mp4 | grep '^3\.0' &&
        holds "$(silences right.mp4) == 0 && $(silences left.mp4) > 0"
}

sound_alone_gets_the_scene() {
    ffmpeg -v error -f lavfi -i sine=d=1 tone.wav && "$mcfec" demo tone.wav --size 160x120 --output tone.mp4 | grep 'of 3[01]$'
}

hd_fits_a_screen() {
    are_alike test --duration 0.2 --size 1920x1080 --video-bitrate 8M && frame_size clean.mp4 | grep -x '1920,[78]..'
}

has_srtp || { skip demo "needs the element mcsrtpenc" && exit; }
echo 0 0 0 1 >quarter.txt
odd_name='a "clip" ! 100%.mp4'
check "with no display it writes a video" the_left_half_is_damaged_as_its_label_says
check "it will not write over its input" refuses "is the input" "$mcfec" demo mcfec-demo.mp4
mv mcfec-demo.mp4 "$odd_name"
check "it reads a file of any name" repairs "$odd_name" --output "out $odd_name"
for scheme in reed-solomon raptor raptorq; do
    check "it runs $scheme" repairs "$odd_name" --scheme $scheme
done
check "it runs without trailers" repairs "$odd_name" --framing rtp
check "it picks a symbol size for the rate" has_symbols_to_suit
check "it plans for a bearer" plans_for_a_bearer
ffmpeg -v error -f lavfi -i testsrc2=s=192x144:d=0.3 -flags +ilme+ildct interlaced.mp4
ffmpeg -v error -f lavfi -i testsrc2=s=160x120:d=0.5 -c:v mjpeg -bsf:v 'setts=ts=floor(N/2)*2/25/TB' twice.mkv
check "the halves agree with no loss" are_alike test --duration 0.3
check "the halves agree if they are interlaced and enlarged" are_alike interlaced.mp4
check "the halves agree if frames share a time" are_alike twice.mkv
check "it takes a trace" loses 15 35 --trace quarter.txt
check "it takes a journey" loses 5 18 --journey none:1,vehicular-20:1
check "it takes a model" loses 35 65 --channel 0,1,0.5,0
check "sound comes from either side" sound_comes_from_either_side
check "sound alone gets the scene" sound_alone_gets_the_scene
check "HD fits a screen" hd_fits_a_screen
check "a missing camera is named" refuses '/dev/video99' "$mcfec" demo /dev/video99
check "a missing file is named" refuses 'no file "gone.avi"' "$mcfec" demo gone.avi
check "a file that is no video is named" refuses 'cannot read video' "$mcfec" demo summary
check "an unknown channel is named" refuses 'no channel "walk"' "$mcfec" demo --channel walk
