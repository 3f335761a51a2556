#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: compare.sh MCFEC
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"

# value SCHEME FIELD, of out.json
value() {
    sed -n "s/.*\"scheme\": \"$1\".*\"$2\": \([^,}]*\).*/\1/p" out.json
}

rlc_wins_at_equal_overhead() {
    "$mcfec" compare '<b>clip.mkv' --duration 8 --channel vehicular-5 --video-bitrate 300k --output out --json | tee out.json
    holds "$(grep -c scheme out.json) == 9 && $(value none damaged_frames) > 0.3 && $(value none longest_freeze_ms) > 0" &&
        holds "$(value rlc residual_loss) == 0 && $(value rlc ssim) == 1 && $(value rlc delay_max_ms) <= 480" &&
        holds "($(value rlc overhead) - 0.745) ^ 2 < 0.006 ^ 2 && $(value smpte-2022-1 overhead) > 0.5" &&
        holds "$(value smpte-2022-1 residual_loss) < $(value none residual_loss) / 2" &&
        holds "$(value ulpfec delay_max_ms) > 0" && (($(wc -l <out/frames.csv) == 1 + 9 * 240)) &&
        (($(ffprobe -v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 out/mosaic.mp4) == 240))
}

same_again() {
    "$mcfec" compare '<b>clip.mkv' --duration 8 --channel vehicular-5 --video-bitrate 300k --json | cmp - out.json &&
        [[ -s out.json ]]
}

# The script is the test's, added to a copy: it says what the browser made of the page.
loads_in_a_browser() {
    {
        cat out/index.html
        echo '<script>onload = () => document.title = ["charts", document.querySelectorAll("svg polyline").length,
            "pictures", [...document.images].length > 0 && [...document.images].every(i => i.naturalWidth == 1280),
            "bold", document.querySelectorAll("b").length].join(" ")</script>'
    } >page.html
    chromium --headless --no-sandbox --disable-gpu --user-data-dir="$PWD/browser" --disable-background-networking \
        --host-resolver-rules='MAP * ~NOTFOUND' --dump-dom "file://$PWD/page.html" 2>/dev/null |
        grep -o '<title>charts 9 pictures true bold 0</title>'
}

the_page_opens_with_its_conclusion() {
    local damaged

    damaged=$(awk "BEGIN { printf \"%.1f%%\", 100 * $(value none damaged_frames) }")
    grep -A1 '<h1>' out/index.html | grep "rlc gives $(value rlc source_psnr) dB .* with 0% of frames damaged. No FEC gives .* $damaged of" &&
        grep ">none</td><td>0%</td><td>$(value none source_psnr) dB</td>.*<td>$damaged</td><td>$(value none longest_freeze_ms) ms</td>" out/index.html &&
        grep "^none,.*,$(value none damaged_frames),$(value none longest_freeze_ms),,$(value none source_psnr)," out/summary.csv
}

a_terminal_gets_units_and_a_conclusion() {
    local short=(compare test --duration 3 --scheme 'none,rlc')

    on_a_terminal "$mcfec" "${short[@]}" --channel vehicular-5 | tee shown &&
        grep -E '\bnone +0% +[0-9.]+ dB +0\.[0-9]+ .* ms +[0-9.]{4}%' shown && grep 'rlc gives .* No FEC gives ' shown &&
        on_a_terminal "$mcfec" "${short[@]}" --channel none | grep 'nothing to repair' &&
        "$mcfec" "${short[@]}" --channel vehicular-5 2>notes | tee piped && (($(wc -l <piped) == 3)) && ! grep % piped &&
        grep 'against the source' notes
}

codec_is_repaired() {
    "$mcfec" compare test --codec "$1" --duration 3 --channel vehicular-5 --scheme none,rlc --min-ssim 1 --json | tee out.json &&
        holds "$(value none ssim) < 0.99 && $(value rlc ssim) == 1"
}

rtp_framing_has_its_own_schemes() {
    "$mcfec" compare test --duration 3 --channel vehicular-5 --framing rtp --json | tee out.json &&
        holds "$(grep -c framing=rtp out.json) == 3 && $(value rlc ssim) == 1 && $(value raptorq ssim) > $(value none ssim)" &&
        ! grep rs-during out.json && refuses "rs-during needs trailers" "$mcfec" compare test --framing rtp --scheme rs-during
}

# Repair has to rise above its start, and the one receiver that is shown may be luckier than the rest.
a_short_journey_is_told_truly() {
    "$mcfec" compare test --size 160x120 --video-bitrate 150k --journey none:5,pedestrian-20:15 --receivers 5 --overhead 30 \
        --scheme rlc-adaptive --output short --json | tee out.json &&
        grep -E 'sends [0-9]+% more repair symbols than' short/index.html &&
        grep -E "is [1-9][0-9.]*% over the journey, and [0-9.]+% at its peak.* loses $(awk "BEGIN { printf \"%.3g\", 100 * $(value rlc-adaptive residual_loss) }")" short/index.html
}

an_unset_bearer_fits_the_video() {
    "$mcfec" compare snow.mkv --video-bitrate 4M --size 1440x810 --channel vehicular-5 --scheme rlc --output hd --json 2>notes |
        tee out.json && cat notes && grep 'The bearer has' notes && ! grep overfills notes &&
        holds "$(value rlc residual_loss) < 0.01" && grep 'symbol-size=[0-9][0-9][0-9]' out.json &&
        grep -q '1440x810' hd/index.html
}

a_journey_is_followed_and_plotted() {
    "$mcfec" compare test --size 160x120 --video-bitrate 150k --journey none:45,vehicular-10:15 --receivers 5 \
        --scheme rlc-planned,rlc-adaptive --output trip --json | tee out.json &&
        holds "$(value rlc-planned overhead) > 0.73 && $(value rlc-planned overhead) <= 0.75 && $(value rlc-planned ssim) == 1" &&
        holds "$(value rlc-adaptive overhead) < 0.65 && $(value rlc-adaptive residual_loss) < 0.02" &&
        grep 'Repair against the channel' trip/index.html && (($(grep -c '<polyline' trip/index.html) == 6)) &&
        (($(grep -c '>vehicular-10</text>' trip/index.html) == 2)) && ! grep ulpfec trip/index.html
}

gst-launch-1.0 -q videotestsrc num-buffers=30 pattern=snow ! jpegenc ! matroskamux ! filesink location=snow.mkv
gst-launch-1.0 -q videotestsrc num-buffers=50 horizontal-speed=2 ! jpegenc ! matroskamux ! filesink location='<b>clip.mkv'
check "RLC wins at equal overhead" rlc_wins_at_equal_overhead
check "a second run gives the same" same_again
check "the page loads in a browser" loads_in_a_browser
check "the page opens with its conclusion" the_page_opens_with_its_conclusion
check "a terminal gets units and a conclusion" a_terminal_gets_units_and_a_conclusion
check "--framing rtp has its own schemes" rtp_framing_has_its_own_schemes
check "an unset bearer grows to fit the video" an_unset_bearer_fits_the_video
check "a journey is followed and plotted" a_journey_is_followed_and_plotted
check "a short journey is told truly" a_short_journey_is_told_truly
check "a bad leg is named" refuses "leg 2 of the journey" "$mcfec" compare test --journey none:5,pedestrian-5
check "a bad size is named" refuses "such as 1920x1080" "$mcfec" compare test --size 1080p
check h265 codec_is_repaired h265
check vp8 codec_is_repaired vp8
check "--min-ssim sets the status" refuses "under 0.999" "$mcfec" compare test --duration 3 --channel vehicular-20 --scheme rlc --overhead 10 --min-ssim 0.999
