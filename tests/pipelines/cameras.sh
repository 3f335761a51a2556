#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: cameras.sh MCFEC [CAMERA]
# What send makes of files and cameras.
camera=${2:+$(realpath "$2")} http_camera=$(realpath "$(dirname "$0")/http_camera.py")
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

# packets FILE: a checksum of each of its sound's, less the first few, which prime the decoder
packets() {
    ffmpeg -v error -i "$1" -map 0:a -c copy "${@:2}" -f framemd5 - | awk -F', *' '!/^#/ { print $6 }'
}

# is_copied FILE FFMPEG-OPTION...
is_copied() {
    start_sender "../$1" --copy && start_recorder && await_player && ! grep encoded send.log && grep ' 0 recovered' summary &&
        cmp <(pictures "../$1") <(pictures out.mkv) && is_in_sync out.mkv 2 &&
        holds "$(comm -12 <(packets "../$1" "${@:2}" | sort) <(packets out.mkv | sort) | wc -l) >= $(packets "../$1" | wc -l) - 2"
}

what_cannot_be_copied_is_encoded() {
    start_sender ../mulaw.mkv --copy && start_recorder && await_player && grep 'cannot be copied, so it is encoded as Opus' send.log &&
        cmp <(pictures ../mulaw.mkv) <(pictures out.mkv) && holds "$(frames_in out.mkv a) > 90"
}

a_bare_stream_keeps_its_pace() {
    start_sender ../bare.h264 --copy && start_recorder && await_player && grep 'no timestamps' send.log &&
        ffprobe -v error -show_entries packet=pts_time -of csv=p=0 out.mkv | tail -1 | grep '^1\.9'
}

a_slow_source_has_a_key_frame_each_second() {
    start_sender ../slow.mkv --wait 0 && sleep 1.5 && start_recorder --duration 4 && await_player &&
        ffprobe -v error -show_entries frame=key_frame -of csv=p=0 out.mkv | grep -c ^1 | grep '^[3-5]$'
}

key_frames_come_as_often_as_asked() {
    start_sender test --duration 2 --key-frame-interval 200 && start_recorder && await_player &&
        ffprobe -v error -select_streams v -show_entries frame=key_frame -of csv=p=0 out.mkv | grep -c ^1 | grep -x '1[01]'
}

start_camera() {
    rm -f camera.log
    "$camera" $((port + 8)) "videotestsrc is-live=true pattern=ball ! video/x-raw,format=I420,width=$1 ! x264enc tune=zerolatency
        key-int-max=15 ! rtph264pay name=pay0 pt=96 audiotestsrc is-live=true ! avenc_aac ! rtpmp4gpay name=pay1 pt=97" >camera.log &
    server=$!
    await Serving camera.log
}

the_demo_takes_a_camera() {
    start_camera 320 && "$mcfec" demo rtsp://127.0.0.1:$((port + 8))/live --duration 3 --channel vehicular-5 --code-rate 0.5 | tee summary &&
        grep -E 'Damaged frames +[1-9][0-9]* without FEC and 0 with it, of [6-9][0-9]' summary &&
        holds "$(frames_in mcfec-demo.mp4 v) == 90 && $(frames_in mcfec-demo.mp4 a) > 100"
}

# is_sent_upright OPTION...
is_sent_upright() {
    start_sender ../turned.mp4 "$@" && start_recorder && await_player &&
        ffprobe -v error -show_entries stream=width,height -of csv=p=0 out.mkv | grep -x 120,160 &&
        cmp <(corners out.mkv) <(corners ../turned.mp4)
}

# It comes back with another size, by which its frames can be told apart.
a_rebooted_camera_is_found_again() {
    [[ $camera ]] && start_camera 320 && start_sender "$1://admin:secret@127.0.0.1:$((port + 8))/live" --wait 0 "${@:2}" &&
        start_recorder --timeout 20 && await "3 s:" play.log && kill -KILL "$server" && sleep 1 && start_camera 480 &&
        await "is back" send.log && sleep 3 && kill -TERM "$sender" "$player" && wait "$sender" && await_player || return
    cat send.log
    ffprobe -v error -select_streams v -show_entries frame=width -of csv=p=0 out.mkv | grep -o '^[0-9]*' | uniq -c | tee sizes
    awk '$1 >= 30 { print $2 }' sizes | xargs | grep -x '320 480' && (($(grep -c warning send.log) == 1)) && ! grep secret send.log &&
        ffprobe -v error -show_entries packet=codec_type,pts_time -of csv=p=0 out.mkv |
        awk -F, '{ last[$1] = $2 } END { print last["video"], last["audio"]; exit (last["video"] - last["audio"]) ^ 2 > 0.25 }'
}

ball='videotestsrc is-live=true pattern=ball ! video/x-raw,format=I420,width=160,height=120'
h264_ball="$ball ! x264enc tune=zerolatency key-int-max=15"

# serve PIPELINE
serve() {
    "${near[@]}" "$camera" $((port + 8)) "$1" >camera.log &
    await Serving camera.log
}

# sends_frames URI LEAST: until 3 s of it are recorded
sends_frames() {
    start_sender "$1" --wait 0 && start_recorder --timeout 20 && await "[1-9][0-9][0-9] received" play.log && sleep 2 &&
        kill -TERM "$sender" "$player" && wait "$sender" && await_player && cat send.log && holds "$(frames_in out.mkv v) >= $2"
}

# Its packets on UDP are dropped, so the first comes by TCP after more than 5 s.
a_camera_with_no_udp_is_read_by_tcp() {
    make_hosts && far=("${near[@]}") && "${near[@]}" nft "add table inet t; add chain inet t c { type filter hook input priority 0; };
        add rule inet t c udp dport != $port-$((port + 7)) drop" && serve "$h264_ball ! rtph264pay name=pay0" &&
        sends_frames rtsp://127.0.0.1:$((port + 8))/live 45 && ! grep lost send.log
}

metadata_is_left_out() {
    serve "$h264_ball ! rtph264pay name=pay0 videotestsrc is-live=true ! video/x-raw,width=16,height=16 ! rtpgstpay name=pay1 pt=98" &&
        sends_frames rtsp://127.0.0.1:$((port + 8))/live 45 && (($(grep -c 'track 2 (X-GST) is neither' send.log) == 1))
}

# an_http_camera_is_followed MUXING: its connection drops 3 s after it is made.
an_http_camera_is_followed() {
    /usr/bin/python3 "$http_camera" $((port + 8)) 3 "$1" >camera.log &
    await Serving camera.log && start_sender http://127.0.0.1:$((port + 8))/live --wait 0 && start_recorder --timeout 20 &&
        await "is back" send.log && sleep 2.5 && kill -TERM "$sender" "$player" && wait "$sender" && await_player || return
    ffprobe -v error -show_entries packet=pts_time -of csv=p=0 out.mkv |
        awk '{ gaps += $1 - last > 0.5; after += gaps > 0; last = $1 } END { print NR, after, last; exit !(after > 30 && NR > 80 && NR < 32 * last) }'
}

h264=(-c:v libx264 -preset ultrafast -g 25 -b:v 300k)
make_flashes aac.mp4 4 "${h264[@]}" -bf 2 -c:a aac
make_flashes h265.mkv 4 -c:v libx265 -preset ultrafast -x265-params keyint=25:log-level=error -b:v 300k -c:a libopus
make_flashes mulaw.mkv 2 "${h264[@]}" -c:a pcm_mulaw
ffmpeg -v error -i aac.mp4 -c copy aac.ts
ffmpeg -v error -i mulaw.mkv -c:v copy bare.h264
ffmpeg -v error -f lavfi -i testsrc=r=1:d=30 -pix_fmt yuv420p slow.mkv
if [[ $camera ]]; then
    start_check "a rebooted camera is copied again" a_rebooted_camera_is_found_again rtsp --copy
    start_check "a rebooted camera is encoded again, over TCP" a_rebooted_camera_is_found_again rtspt
    start_check_in_namespaces "a camera whose UDP is blocked is read by TCP" a_camera_with_no_udp_is_read_by_tcp
    start_check "a track of metadata is left out" metadata_is_left_out
    start_check_with_srtp "the demo takes a camera" the_demo_takes_a_camera
else
    skip "a rebooted camera" "needs gst-rtsp-server"
fi
start_check "Motion JPEG over HTTP" an_http_camera_is_followed "$ball ! jpegenc ! multipartmux boundary=frame"
start_check "MPEG-TS over HTTP" an_http_camera_is_followed "$h264_ball ! mpegtsmux"
make_turned_clip 90 turned.mp4
start_check "a phone's clip is sent upright" is_sent_upright
start_check "a phone's clip is sent upright with --copy" is_sent_upright --copy
start_check "H.264 and AAC are copied from MP4" is_copied aac.mp4
start_check "H.264 and AAC are copied from MPEG-TS" is_copied aac.ts -bsf:a aac_adtstoasc
start_check "H.265 and Opus are copied" is_copied h265.mkv
start_check "what cannot be copied is encoded" what_cannot_be_copied_is_encoded
start_check "a bare stream keeps its pace" a_bare_stream_keeps_its_pace
start_check "a slow source has a key frame each second" a_slow_source_has_a_key_frame_each_second
start_check "key frames come as often as asked" key_frames_come_as_often_as_asked
finish_checks
