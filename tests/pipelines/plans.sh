#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: plans.sh MCFEC REPLAY
# mcfec plan for real streams.
mcfec=$(realpath "$1") replay=$(realpath "$2")
# shellcheck source=tests/pipelines/paste.sh
. "$(dirname "$0")/paste.sh"
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
easy=(--channel vehicular-5 --target 0.01)

a_video_gets_the_highest_rate_that_fits() {
    "$mcfec" plan clip.mkv "${easy[@]}" --json | tee plan.json && jq -e '.mtu == 466 and .loss_high <= 0.01' plan.json &&
        list_of clip.mkv "$(planned video)" >video.txt && run_plan video.txt 600 480 "channel=vehicular-5 seed=1" &&
        holds "$high < 0.015 && $air > 340000 && $air < 400000" &&
        ! "$mcfec" plan clip.mkv "${easy[@]}" --bitrate 398.4k --video-bitrate "$(($(planned video_rate) * 112 / 100))k"
}

# The file's name must stay text in the command.
the_profile_s_pipeline_runs_as_pasted() {
    local name="it's a \"\$clip\" ! x.mkv"

    cp clip.mkv "$name" && "$mcfec" plan "$name" --profile picture --key-frame-interval 500 "${easy[@]}" --video-bitrate 100k "$@" | tee plan.txt &&
        grep '^Bad frames' plan.txt && grep 'vbv-buf-capacity=400' plan.txt && grep 'latency=700 .*repair-window=2000' plan.txt &&
        sed '1,/^$/d; s/autovideosink/filesink location=seen.raw/' plan.txt >pasted.sh && sh pasted.sh &&
        read -r width height < <(sed -nE 's/^Video.* at ([0-9]+)x([0-9]+) .*/\1 \2/p' plan.txt) &&
        holds "$(stat -c %s seen.raw) >= $width * $height * 1.5 * $(ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 clip.mkv)"
}

a_starved_video_gets_a_smaller_picture() {
    ffmpeg -v error -f lavfi -i mandelbrot=s=160x120 -t 1.5 -vf scale=640:480 -pix_fmt yuv420p soft.y4m &&
        "$mcfec" plan soft.y4m --profile picture "${easy[@]}" --video-bitrate 40k --json | tee plan.json && jq -e '.width < 640 and .width * 3 == .height * 4' plan.json
}

# a_list_loses_what_is_planned SCHEME DECODER
a_list_loses_what_is_planned() {
    "$mcfec" plan --packets list.txt "${easy[@]}" --scheme "$1" --json | tee plan.json && run_plan list.txt 1500 480 "channel=vehicular-5 seed=1" &&
        planned decoder | grep "^$2 " &&
        echo "$loss $low $high" && run_agrees && holds "$loss > 0.006 && ($air / 1000 / $(planned air_rate) - 1) ^ 2 < 0.02 ^ 2"
}

voice_meets_one_percent_in_200_ms() {
    seq 0 20000 9980000 | sed 's/$/ 46/' >voice.txt
    "$mcfec" plan --service voice --channel vehicular-10 --json | tee plan.json &&
        run_plan voice.txt 3000 200 "msp=40 channel=vehicular-10 seed=1" && echo "$loss $low $high" && run_agrees &&
        jq -e '.loss_high <= 0.01 and .overhead < 0.9' plan.json
}

a_list_reads_as_people_save_it() {
    local quick=(--channel vehicular-1 --target 0.05 --scheme reed-solomon)

    "$mcfec" plan --packets list.txt "${quick[@]}" >clean && grep 'blockfecdec .* ! rtpjitterbuffer latency=480' clean || return
    { echo '"Time (µs)";"Bytes"' && echo && sed 's/ /.0;/; 5s/$/ # a note/' list.txt; } | sed 's/$/\r/' | iconv -t UTF-16 >saved.csv
    awk 'BEGIN { print "My camera\n,length,time_ms,note" } { printf "%d,%d,%.3f,x y\n", NR, $2, $1 / 1000 }' list.txt >pandas.csv
    { echo time,bytes && sed -E ':group; s/([0-9])([0-9]{3})\b/\1,\2/; t group; s/(.*) (.*)/"\1","\2"/' list.txt; } >thousands.csv
    awk 'BEGIN { print "time (s);size" } { printf "%.6f;%d\n", $1 / 1e6, $2 }' list.txt | tr . , >decimal.csv
    { echo time,bytes,gap,note && sed 's/ /,/; s/$/,#N\/A,x/' list.txt; } >formulas.csv
    for file in saved pandas thousands decimal formulas; do
        "$mcfec" plan --packets $file.csv "${quick[@]}" | cmp - clean || return
    done
    gzip <list.txt | zcat | "$mcfec" plan --packets - "${quick[@]}" | cmp - clean
}

# The bearer has 2 PDUs in each 10 ms, and a trace cannot tell for itself how many it has.
a_model_plans_as_its_preset_and_a_trace_is_warned_of() {
    local quick=(plan --packets list.txt --target 0.05 --scheme reed-solomon)

    "$mcfec" "${quick[@]}" --channel pedestrian-5 >preset && "$mcfec" "${quick[@]}" --channel '0.0180,0.2401, 0.0006,0.7054' | cmp - preset &&
        "$mcfec" trace --channel pedestrian-5 --output trace.txt && "$mcfec" "${quick[@]}" --trace trace.txt 2>&1 | grep 'played at 2 entries in 10 ms' &&
        ! "$mcfec" "${quick[@]}" --trace trace.txt --bitrate 398.4k 2>&1 | grep warning
}

a_miss_gives_the_nearest() {
    ! "$mcfec" plan --packets list.txt --channel pedestrian-20 --latency 60 --scheme reed-solomon >out && cat out &&
        grep -A1 'out of reach' out | grep '^blockfecenc latency=60 '
}

# list_is_refused TEXT SED-SCRIPT
list_is_refused() {
    sed "$2" list.txt >bad.txt && refuses "$1" "$mcfec" plan --packets bad.txt
}

gst-launch-1.0 -q videotestsrc num-buffers=120 pattern=zone-plate kx2=20 ky2=20 kt=9 ! jpegenc ! matroskamux ! filesink location=clip.mkv
list_of clip.mkv "x264enc tune=zerolatency speed-preset=veryfast bitrate=200 threads=1 ! rtph264pay mtu=1200" >list.txt
check "a video gets the highest rate that fits" a_video_gets_the_highest_rate_that_fits
check "a list loses what is planned" a_list_loses_what_is_planned rlc rlcfecdec
check "a list loses what is planned for Raptor" a_list_loses_what_is_planned raptor blockfecdec
check "voice meets 1% in 200 ms" voice_meets_one_percent_in_200_ms
check "a list reads as people save it" a_list_reads_as_people_save_it
check "a model plans as its preset, and a trace is warned of" a_model_plans_as_its_preset_and_a_trace_is_warned_of
check "a bad model is named" refuses "four chances from 0 to 1" "$mcfec" plan --channel 0.1,2,0,1
check "a miss gives the nearest" a_miss_gives_the_nearest
check "a word in a list is named" list_is_refused "line 7: expected a time" '7s/$/ bytes/'
check "a comma that could mean two things is refused" list_is_refused "line 7: expected a time" '7s/ .*/\t1,200/'
check "a spreadsheet's error is no comment" list_is_refused "line 7: expected a time" '7s/.* /#DIV\/0!,/'
check "the profile's pipeline runs as pasted" the_profile_s_pipeline_runs_as_pasted
check_with_srtp "and so encrypted, with no trailers" the_profile_s_pipeline_runs_as_pasted --encrypt --framing rtp
check "a starved video gets a smaller picture" a_starved_video_gets_a_smaller_picture
check "the profile is for a video" refuses "are for a video" "$mcfec" plan --packets list.txt --profile picture
check "a list with no end is refused" refuses "over 64 MiB" "$mcfec" plan --packets /dev/zero
check "a packet too short is named" list_is_refused "line 2: a packet must have" '2s/ .*/ 3/'
check "a list too short is refused" list_is_refused "at least 20 packets" '9q'
check "a symbol too small is named" refuses "must be at least 1203" "$mcfec" plan --packets list.txt --scheme reed-solomon --symbol-size 60
check "a bearer too narrow is named" refuses "do not fit the bearer" "$mcfec" plan --packets list.txt --bitrate 50k
check "and so for a video" refuses "do not fit the bearer" "$mcfec" plan clip.mkv --bitrate 10k
check "options for a video need one" refuses "are for a video" "$mcfec" plan --packets list.txt --mtu 500
