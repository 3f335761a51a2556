#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: lab.sh MCFEC
# What compare says of the picture, and how sure it is.
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
small=(--size 160x120 --video-bitrate 150k)

# finds JQ-CONDITION, of out.json with each scheme's first row as .SCHEME and all of them as .rows
finds() {
    jq -e "(reverse | INDEX(.scheme)) + { rows: . } | $1" out.json
}

# mean_of FIELD FILE, in a log of ffmpeg's
mean_of() {
    grep -oP "\b$1:\K\S+" "$2" | awk '{ sum += $1 } END { print sum / NR }'
}

# A held picture is a freeze, where a lost packet would have been damage until the next key frame.
# shellcheck disable=SC2016
the_picture_profile_freezes_and_recovers() {
    "$mcfec" compare test --duration 20 "${small[@]}" --key-frame-interval 2000 --overhead 45 --channel pedestrian-10 --seeds 4 \
        --scheme rlc-planned,rlc-picture --json | tee out.json &&
        finds '.["rlc-picture"] as $p | .["rlc-planned"] as $o | $p.latency_ms == 700 and $o.latency_ms == 480 and
            $p.freezes > 0 and $p.longest_freeze_ms <= 2100 and $p.damaged_frames < 0.7 * $o.damaged_frames'
}

# The size leaves pixels outside the last block, and a row of blocks that is no multiple of four.
quality_agrees_with_ffmpeg() {
    "$mcfec" compare test --duration 4 --size 210x118 --video-bitrate 120k --overhead 30 --channel pedestrian-10 \
        --scheme none,rlc,rlc-planned --output exact --lossless --json | tee out.json && finds '.rlc.damaged_frames > 0' || return
    for scheme in none rlc rlc-planned; do
        ffmpeg -v error -cpuflags 0 -i exact/videos/$scheme.mp4 -i exact/videos/source.mp4 -lavfi '[0][1]psnr=f=psnr.log; [0][1]ssim=f=ssim.log' -f null - &&
            (($(wc -l <psnr.log) == 120)) && finds ".\"$scheme\" | (.source_psnr - $(mean_of psnr_y psnr.log) | fabs) < 0.02 and
                (.source_ssim - $(mean_of Y ssim.log) | fabs) < 1e-4 and
                (.worst_source_ssim - $(grep -oP ' Y:\K\S+' ssim.log | sort -n | head -1) | fabs) < 1e-4" || return
    done
}

# The pattern moves, so a picture that stays the same is a frozen one.
freezes_are_those_in_the_video() {
    ffmpeg -v error -i exact/videos/none.mp4 -f framemd5 - |
        awk '!/^#/ { is_same = $6 == last; frozen += is_same; freezes += is_same && !was_same; was_same = is_same; last = $6 }
            END { print ".none | .freezes > 0 and .freezes == " freezes " and (.frozen_ms - " frozen * 1000 / 30 " | fabs) < 1" }' >condition &&
        cat condition && finds "$(cat condition)"
}

grey_blocks_fail() {
    local poor=(compare noisy.mkv --video-bitrate 20k --scheme rlc --channel none)

    "$mcfec" "${poor[@]}" --min-ssim 0.999 --output poor --json 2>notes >out.json && grep "require 'source_ssim" notes &&
        finds '.rlc | .ssim == 1 and .source_ssim < 0.7' && grep -A1 '<h1>' poor/index.html | grep 'poor even with no loss' &&
        refuses "with rlc on none, source_ssim is 0." "$mcfec" "${poor[@]}" --require 'source_ssim>=0.9'
}

seeds_give_the_mean_and_its_interval() {
    local bare=(compare test --duration 2 "${small[@]}" --scheme none --channel pedestrian-20 --json)

    for seed in 7 8 9; do "$mcfec" "${bare[@]}" --seed $seed || return; done >each.json
    "$mcfec" "${bare[@]}" --seed 7 --seeds 3 | tee out.json && jq -e --slurpfile each each.json '.[0] | [$each[][0].source_psnr] as $all |
        ($all | add / 3) as $mean | (4.303 * ($all | map(pow(. - $mean; 2)) | add / 6 | sqrt)) as $margin |
        $margin > 0.5 and (.source_psnr - $mean | fabs) < 0.011 and (.source_psnr_high - $mean - $margin | fabs) < 0.05 and
        .worst_source_ssim == ([$each[][0].worst_source_ssim] | min) and .seed == 7 and .seeds == 3 and $each[0][0].source_psnr_low == null' out.json
}

each_seed_starts_elsewhere_in_a_trace() {
    { yes 0 | head -1500 && yes 1 | head -100 && yes 0 | head -1400; } >half.txt &&
        "$mcfec" compare test --duration 2 "${small[@]}" --scheme none --trace half.txt --seeds 2 --json | tee out.json &&
        finds '.none | .residual_loss > 0.05 and .residual_loss_low == 0'
}

a_verdict_is_as_sure_as_the_seeds() {
    local rough=(compare test --duration 3 "${small[@]}" --channel vehicular-10)

    "$mcfec" "${rough[@]}" --scheme none,raptor,rlc --overhead 30 2>&1 | tee said && ! grep best said &&
        grep -E 'One seed cannot rank the schemes: on 10 others, \w+ leaves [0-9.]+% to [0-9.]+% of packets lost' said &&
        "$mcfec" "${rough[@]}" --scheme none,rlc --seeds 6 2>&1 | grep 'the picture is best with rlc\. ' &&
        "$mcfec" "${rough[@]}" --scheme raptor,rlc --overhead 300 --seeds 3 2>&1 | grep 'cannot tell it from raptor\.'
}

overfilling_is_on_the_page() {
    "$mcfec" compare noisy.mkv --duration 6 --bitrate 398.4k --scheme none,rlc --output full --json | tee out.json &&
        finds '.rlc.overfills and .none.best and (.none.overfills | not)' && grep '<div>warning: rlc overfills the bearer' full/index.html &&
        grep -A1 '<h1>' full/index.html | grep 'no room for rlc, so it is not ranked' &&
        refuses "the bearer is overfilled" "$mcfec" compare noisy.mkv --bitrate 398.4k --scheme rlc --require 'ssim>=0'
}

each_scheme_fills_the_same_bearer() {
    "$mcfec" compare noisy.mkv --same-bearer --bitrate 398.4k --overhead 25,100% --overhead 50 --channel pedestrian-5,vehicular-5 \
        --channel 0,1,0,0 --scheme none,rlc,smpte-2022-1 --seeds 2 --output sweep --json | tee out.json &&
        finds '(.rows | length == 21 and all(.air_bitrate > 360 and .air_bitrate <= 398.4 and (.overfills | not))) and
            (.rows[0].video_bitrate / .rows[3].video_bitrate | . > 1.9 and . < 2.3) and
            ([.rows[1:4][].target_overhead] == [0.25, 0.5, 1]) and
            (.rows | group_by(.channel) | length == 3 and all(max_by(.source_psnr).source_psnr == map(select(.best))[0].source_psnr)) and
            (.rows | map(select(.best and .channel == "0,1,0,0"))[0].scheme == "none")' &&
        (($(grep -c '>best: ' sweep/index.html) == 2 * 3)) && grep -q 'Source PSNR (dB) on vehicular-5' sweep/index.html
}

requirements_gate() {
    local run=(compare test --duration 2 "${small[@]}" --channel vehicular-5 --scheme 'none,rlc')

    "$mcfec" "${run[@]}" --require 'residual_loss <= 0.1%' --require 'psnr>=60' --require 'none:damaged_frames>=0.1' &&
        refuses "with no FEC on vehicular-5, freezes is" "$mcfec" "${run[@]}" --require 'none:freezes<=0' --require 'overhead<=0.5' &&
        grep 'overhead<=0.5: with rlc' refusal.log && refuses "sound_loss has no value" "$mcfec" "${run[@]}" --require 'sound_loss<=1'
}

# The name is one that a spreadsheet would run.
the_output_records_how_to_repeat_it() {
    cp noisy.mkv "=1+1 'é'.mkv" && "$mcfec" compare "=1+1 'é'.mkv" --duration 1 --scheme rlc --seed 5 --csv --output kept | tee out.csv &&
        cmp out.csv kept/summary.csv && grep -F ",'=1+1 'é'.mkv,h264,320x240,480,5,1,$("$mcfec" --version | cut -d' ' -f2),mcfec compare" out.csv &&
        eval "$(sed -n "s|.*,mcfec compare|${mcfec@Q} compare|p" out.csv) --csv" | cmp - out.csv
}

the_bearer_and_the_key_frames_can_be_set() {
    local one=(compare test --duration 4 "${small[@]}" --json)

    "$mcfec" "${one[@]}" --scheme rlc --pdu-size 300 | grep 'pdu-size=300' &&
        echo 0 0 0 0 0 0 0 1 >eighth.txt && "$mcfec" "${one[@]}" --scheme none --trace eighth.txt --msp 500 | tee out.json &&
        finds '.none | .freezes == 1 and .frozen_ms >= 500 and .frozen_ms < 600' &&
        "$mcfec" "${one[@]}" --scheme none --channel vehicular-1 --key-frame-interval 10 | tee out.json &&
        finds '.none | .frozen_ms > 0 and (.damaged_frames * 4000 - .frozen_ms | fabs) < 1'
}

ffmpeg -v error -f lavfi -i 'testsrc2=s=320x240:r=10:d=4,noise=alls=25:allf=t' -c:v mjpeg -q 3 noisy.mkv
check "quality agrees with ffmpeg" quality_agrees_with_ffmpeg
check "freezes are those in the video" freezes_are_those_in_the_video
check "grey blocks fail" grey_blocks_fail
check "seeds give the mean and its interval" seeds_give_the_mean_and_its_interval
check "each seed starts elsewhere in a trace" each_seed_starts_elsewhere_in_a_trace
check "a verdict is as sure as the seeds" a_verdict_is_as_sure_as_the_seeds
check "overfilling is on the page" overfilling_is_on_the_page
check "each scheme fills the same bearer" each_scheme_fills_the_same_bearer
check "requirements gate" requirements_gate
check "the output records how to repeat it" the_output_records_how_to_repeat_it
check "the bearer and the key frames can be set" the_bearer_and_the_key_frames_can_be_set
check "the picture profile freezes and recovers" the_picture_profile_freezes_and_recovers
check "one frame is not planned for" refuses "too little to plan for" "$mcfec" compare test --duration 0.01 --scheme rlc-planned
check "an unknown figure is named" refuses "source_psnr source_ssim" "$mcfec" compare test --require 'vmaf>=90'
check "a condition that the shell has cut is named" refuses "in quotes" "$mcfec" compare test --require source_ssim
check "a percentage is not taken for a share" refuses "write 5%" "$mcfec" compare test --require 'damaged_frames<=5'
check "an interval needs seeds" refuses "needs --seeds" "$mcfec" compare test --require 'source_psnr_low>=30'
check "--same-bearer leaves no choice of rate" refuses "leave --video-bitrate out" "$mcfec" compare test --same-bearer --video-bitrate 1M
check "it will not write over its input" refuses "is the input" "$mcfec" compare exact/videos/rlc.mp4 --output exact
