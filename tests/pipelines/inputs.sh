#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: inputs.sh MCFEC
# What compare and demo make of files as people have them, and of captures.
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
unset DISPLAY WAYLAND_DISPLAY

# size_of FILE
size_of() {
    ffprobe -v error -select_streams v -show_entries stream=width,height,sample_aspect_ratio -of csv=p=0 "$1"
}

# pictures FILE: a checksum of each
pictures() {
    ffmpeg -v error -i "$1" -map 0:v -pix_fmt yuv420p -fps_mode passthrough -f framemd5 - | awk '!/^#/ { print $6 }'
}

# comes_out_as SIZE FILE OPTION...
comes_out_as() {
    "$mcfec" compare "${@:2}" --scheme rlc --channel none --output out --lossless && size_of out/videos/rlc.mp4 | grep -x "$1,1:1"
}

# is_upright DEGREES SIZE OPTION...
is_upright() {
    make_turned_clip "$1" turned.mp4 && comes_out_as "$2" turned.mp4 "${@:3}" && corners turned.mp4 | grep -v 1000 &&
        cmp <(corners turned.mp4) <(corners out/videos/rlc.mp4)
}

the_demo_is_upright() {
    make_turned_clip 90 turned.mp4 && "$mcfec" demo turned.mp4 --channel none --output demo.mp4 &&
        cmp <(corners turned.mp4) <(corners demo.mp4 crop=240:320:360:38)
}

y4m_is_read_exactly() {
    ffmpeg -v error -f lavfi -i testsrc2=s=176x144:d=0.6 -pix_fmt yuv420p plain.y4m && comes_out_as 176,144 plain.y4m &&
        cmp <(pictures plain.y4m) <(pictures out/videos/source.mp4)
}

# has_its_true_shape STORED-SIZE PIXEL-SHAPE SIZE FILE OPTION...
has_its_true_shape() {
    ffmpeg -v error -y -f lavfi -i "testsrc2=s=$1:d=0.2,setsar=$2" -pix_fmt yuv420p "$4" && comes_out_as "${@:3}"
}

# The header's DefaultDuration becomes a Void element, as a browser's recording has none.
a_video_with_no_rate_keeps_its_frames() {
    ffmpeg -v error -f lavfi -i testsrc2=s=160x120:r=30:d=1 -c:v libvpx uneven.mkv &&
        LC_ALL=C sed -i 's/\x23\xe3\x83\x84/\xec\x86  /' uneven.mkv && comes_out_as 160,120 uneven.mkv &&
        holds "$(pictures out/videos/rlc.mp4 | wc -l) >= 29"
}

the_demo_keeps_them_too() {
    "$mcfec" demo uneven.mkv --output demo.mp4 | grep -E 'of (29|3[01])$'
}

# Frames that are lost must not leave their times to those that follow.
b_frames_are_clean_again_after_a_loss() {
    ffmpeg -v error -f lavfi -i testsrc2=s=160x120:d=4 -c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=15:open-gop=0 closed.mp4 &&
    "$mcfec" compare closed.mp4 --copy --scheme none --journey pedestrian-20:1.15,none:1.05,pedestrian-20:0.15,none:2 --output out &&
        awk -F, 'NR > 1 && $4 != "inf" { damaged[$1 < 30 ? "first" : $1 < 54 ? "between" : "second"]++ }
            END { exit !(damaged["first"] && damaged["second"] && !damaged["between"]) }' out/frames.csv
}

# loudness FILE: its mean, in dB
loudness() {
    ffmpeg -i "$1" -af volumedetect -vn -f null - 2>&1 | grep -oP 'mean_volume: \K\S+'
}

# is_copied ORIGINAL INPUT OPTION...: with B-frames and sound
is_copied() {
    "$mcfec" compare "${@:2}" --copy --channel vehicular-10 --overhead 200 --scheme none,rlc,smpte-2022-1 --output out --lossless --json | tee out.json &&
        jq -e '.[0].residual_loss > 0.05 and .[0].sound_loss > 0.03 and .[0].source_psnr < 60 and .[2].sound_loss < .[0].sound_loss and
            (.[1] | .residual_loss == 0 and .sound_loss == 0 and .source_psnr == 100 and .video_bitrate == null)' out.json &&
        cmp <(pictures "$1") <(pictures out/videos/rlc.mp4) && cmp <(pictures "$1") <(pictures out/videos/source.mp4) &&
        (($(pictures out/videos/none.mp4 | wc -l) == 75)) &&
        holds "$(loudness out/videos/rlc.mp4) > -23 && $(loudness out/videos/none.mp4) < $(loudness out/videos/rlc.mp4)"
}

a_copy_is_looped_and_repair_gets_the_rest() {
    "$mcfec" compare own.mp4 --copy --duration 7 --same-bearer --bitrate 700k --scheme rlc --channel none --output out --lossless --json |
        jq -e '.[0] | .air_bitrate > 600 and .air_bitrate <= 700' &&
        cmp <(pictures own.mp4) <(pictures out/videos/rlc.mp4 | sed -n 76,150p) &&
        refuses "leaves no room for repair" "$mcfec" compare own.mp4 --copy --same-bearer --bitrate 100k
}

# capture NAME PORT CLOCK-RATE PIPELINE...: its RTP packets, each at the latest timestamp so far
capture() {
    gst-launch-1.0 -q "${@:4}" timestamp-offset=0 seqnum-offset=65500 ! rtpstreampay ! fdsink | od -An -v -tu1 -w1 | awk -v rate="$3" '
        left == 0 { getline low; left = $1 * 256 + low; at = stamp = 0; line = ""; next }
        { line = line sprintf(" %02x", $1); at++; if (at > 4 && at <= 8) stamp = stamp * 256 + $1 }
        --left == 0 { time = stamp > time ? stamp : time; printf "00:00:%09.6f 0000%s\n", time / rate + NR / 1e9, line }' |
        text2pcap -q -t %H:%M:%S.%f -u "4000,$2" - "$1" >/dev/null 2>&1
}

make_captures() {
    local file=(filesrc location=own.mp4 ! qtdemux)

    capture video.pcap 5000 90000 "${file[@]}" ! rtph264pay config-interval=-1 mtu=700 &&
        capture bare.pcap 5004 90000 "${file[@]}" ! rtph264pay pt=98 mtu=700 &&
        capture sound.pcap 5002 8000 audiotestsrc num-buffers=150 samplesperbuffer=160 volume=0.125 ! alawenc ! rtppcmapay &&
        mergecap -w call.pcapng video.pcap sound.pcap && editcap -t 1 bare.pcap later.pcap && mergecap -w two.pcapng video.pcap later.pcap
}

# Every packet comes twice, and one of the first comes late.
a_capture_is_put_in_order() {
    editcap video.pcap most.pcap 9 && editcap -r -t 0.3 video.pcap late.pcap 9 && mergecap -w mixed.pcap most.pcap most.pcap late.pcap &&
        comes_out_as 160,120 mixed.pcap --copy && cmp <(pictures own.mp4) <(pictures out/videos/rlc.mp4) &&
        "$mcfec" compare most.pcap --copy --scheme none 2>&1 | grep 'the capture itself lacks 1 of'
}

# The second flow has its parameter sets only in the SDP.
an_sdp_names_the_codec() {
    ffmpeg -v error -y -i own.mp4 -an -c copy -f rtp -payload_type 98 -sdp_file camera.sdp unused.rtp &&
        comes_out_as 160,120 two.pcapng --copy --sdp camera.sdp && comes_out_as 160,120 two.pcapng --copy --flow 1 &&
        refuses "may need its --sdp" "$mcfec" compare two.pcapng --copy --flow 2 &&
        refuses "choose a flow with --flow" "$mcfec" compare two.pcapng --copy
}

the_demo_takes_a_capture() {
    "$mcfec" demo call.pcapng --channel none --output demo.mp4 | grep 'of 75$' && holds "$(loudness demo.mp4) > -23"
}

ffmpeg -v error -f lavfi -i testsrc2=s=160x120:d=3 -f lavfi -i sine=d=3 -c:v libx264 -b:v 150k -g 25 -c:a aac own.mp4
ffmpeg -v error -i own.mp4 -c:v libx265 -x265-params log-level=none:keyint=25 -b:v 150k -c:a pcm_s16le h265.mkv
check "a clip that is turned by 90 degrees is upright" is_upright 90 120,160
check "a clip that is turned by 180 degrees is upright" is_upright 180 160,120
check "a copy that is turned by 270 degrees is upright" is_upright 270 120,160 --copy
check_with_srtp "the demo is upright" the_demo_is_upright
check "Y4M from ffmpeg is read exactly" y4m_is_read_exactly
check "anamorphic video has its true shape" has_its_true_shape 180x144 64/45 256,144 wide.mp4
check "an anamorphic copy has its true shape" has_its_true_shape 180x144 64/45 256,144 wide.mp4 --copy
check "anamorphic Y4M has its true shape" has_its_true_shape 180x144 64/45 256,144 wide.y4m
check "a large upright picture keeps its shape" has_its_true_shape 1080x1920 1 720,1280 tall.mp4
check "a video with no rate keeps its frames" a_video_with_no_rate_keeps_its_frames
check_with_srtp "the demo keeps them too" the_demo_keeps_them_too
check "B-frames are clean again after a loss" b_frames_are_clean_again_after_a_loss
check "H.264 and AAC are copied" is_copied own.mp4 own.mp4
check "H.265 is copied, with sound that is not" is_copied h265.mkv h265.mkv
check "a copy is looped, and repair gets the rest" a_copy_is_looped_and_repair_gets_the_rest
check "what cannot be copied is named" refuses "--copy takes H.264 or H.265" "$mcfec" compare plain.y4m --copy
make_captures
check "a capture needs --copy" refuses "add --copy" "$mcfec" compare call.pcapng
if "$mcfec" trace --capture call.pcapng 2>&1 | grep -q 'without libpcap'; then
    skip captures "needs libpcap" && exit
fi
check "a capture is copied, with its sound" is_copied own.mp4 call.pcapng
check "a capture is put in order" a_capture_is_put_in_order
check "an SDP names the codec" an_sdp_names_the_codec
check "a capture with no video is named" refuses "no flow is H.264" "$mcfec" compare sound.pcap --copy
check_with_srtp "the demo takes a capture" the_demo_takes_a_capture
