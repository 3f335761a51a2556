#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: recording.sh MCFEC
# What play records of streams that misbehave, and how commands end.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

describe_media() {
    write_sdp "m=video $port RTP/AVP 96" 'a=rtpmap:96 H264/90000' "m=audio $((port + 2)) RTP/AVP 0"
}

# ends_soon SIGNAL PROCESS: within 2 s, by the shell's own clock. Returns its status.
ends_soon() {
    local start=${EPOCHREALTIME/[.,]/} status

    kill -"$1" "$2"
    wait "$2"
    status=$?
    ((${EPOCHREALTIME/[.,]/} - start < 2000000)) || return 99
    return $status
}

is_finished() {
    ffprobe -v warning -show_entries format=duration -of csv=p=0 "$1" 2>&1 | tee duration && grep -qxE '[0-9.]+' duration &&
        (($(wc -l <duration) == 1))
}

a_killed_recorder_leaves_the_video_of_a_session_with_no_sound() {
    describe_media && start_recorder && stock_send $port "$(stock_video 150)" && kill -KILL "$player"
    holds "$(frames_in out.mkv v) > 140"
}

a_killed_recorder_leaves_the_video_after_sound_has_ceased() {
    describe_media && start_recorder || return
    stock_send $((port + 2)) "$(stock_audio 25)" &
    stock_send $port "$(stock_video 180)" && kill -KILL "$player"
    holds "$(frames_in out.mkv v) > 120 && $(frames_in out.mkv a) == 25"
}

late_sound_joins_the_same_file() {
    describe_media && start_recorder || return
    stock_send $port "$(stock_video 150)" &
    sleep 3.5 && stock_send $((port + 2)) "$(stock_audio 50)" && await_player && is_finished out.mkv &&
        holds "$(frames_in out.mkv v) == 150 && $(frames_in out.mkv a) == 50" && [[ ! -e out-2.mkv ]] &&
        holds "$(ffprobe -v error -select_streams a -show_entries packet=pts_time -of csv=p=0 out.mkv | head -1 | tr -d ,) > 2.5"
}

a_much_later_stream_begins_another_file() {
    write_sdp "m=audio $port RTP/AVP 0 8" && start_recorder --timeout 2 && stock_send $port "$(stock_audio 550)" &&
        stock_send $port "$(stock_audio 50 | sed 's/mulawenc/alawenc/; s/pcmu/pcma/')" && await_player &&
        grep out-2.mkv play.log && is_finished out.mkv && is_finished out-2.mkv &&
        holds "$(frames_in out.mkv a) == 550 && $(frames_in out-2.mkv a:1) == 50"
}

every_stream_of_mpeg_ts_is_recorded() {
    write_sdp "m=video $port $1 33" && start_recorder &&
        ffmpeg -v error -re -f lavfi -i testsrc2=d=3 -f lavfi -i sine=d=3 -map 0 -map 1 -map 1 -c:v libx264 -preset ultrafast -g 25 \
            -c:a:0 aac -c:a:1 mp2 -f "$2" "$3://127.0.0.1:$port?pkt_size=1328" && await_player &&
        holds "$(frames_in out.mkv v) > 70 && $(frames_in out.mkv a:0) > 100 && $(frames_in out.mkv a:1) > 90"
}

a_silent_mpeg_ts_flow_lets_play_end() {
    write_sdp "m=video $port RTP/AVP 33" &&
        refuses "nothing could be played" timeout -s KILL 10 "$mcfec" play session.sdp --output out.mkv --duration 1 &&
        start_recorder && { ends_soon TERM "$player"; (($? == 1)); }
}

every_frame_is_kept_when_the_size_changes() {
    describe_media && start_recorder --timeout 2 && stock_send $port "$(stock_video 30)" &&
        stock_send $port "$(stock_video 30 width=640,height=360)" && await_player &&
        ffprobe -v error -show_entries frame=width -of csv=p=0 out.mkv | grep -o '^[0-9]*' | uniq -c | xargs | grep -x '30 320 30 640'
}

a_signal_leaves_the_file_whole() {
    start_sender test --wait 0 && start_recorder && await "3 s:" play.log && ends_soon "$1" "$player" && is_finished out.mkv &&
        holds "$(frames_in out.mkv v) > 30" && ends_soon "$1" "$sender"
}

a_full_disk_is_named() {
    start_sender test --wait 0 && refuses 'cannot write "/dev/full": the disk is full' "$mcfec" play session.sdp --output /dev/full --duration 20 &&
        refuses 'cannot write "/dev/full": No space' "$mcfec" play session.sdp --stats /dev/full --duration 20 &&
        (ulimit -f 100 && refuses 'cannot write "out.mkv": File too large' "$mcfec" play session.sdp --output out.mkv --duration 20) &&
        holds "$(frames_in out.mkv v) > 10"
}

send_ends_soon_from_a_file() {
    start_sender ../long.mkv --wait 0 --stats stats.json && await time stats.json && ends_soon INT "$sender"
}

demo_finishes_its_video() {
    "$mcfec" demo ../long.mkv --output demo.mp4 &
    until [[ -s demo.mp4 ]]; do kill -0 $! && sleep 0.1 || return; done
    sleep 1 && ends_soon TERM $! && is_finished demo.mp4
}

simulations_end_soon_and_leave_nothing_half_made() {
    "$mcfec" compare test --duration 30 --scheme none --output out &
    until [[ -e out/mosaic.mp4.part ]]; do kill -0 $! && sleep 0.1 || return; done
    ends_soon INT $!
    (($? == 130)) && rmdir out || return
    for command in eval mcs; do
        "$mcfec" $command --report out &
        until [[ -d out ]]; do sleep 0.1; done
        ends_soon TERM $!
        (($? == 143)) && rmdir out || return
    done
}

ffmpeg -v error -f lavfi -i color=s=160x120:d=300 -f lavfi -i sine=d=300:r=8000 -c:v libx264 -preset ultrafast -c:a pcm_mulaw long.mkv
an_earlier_recording_is_kept() {
    echo first >out.mkv && echo older >out-earlier.mkv && start_sender test --duration 1 --size 160x120 && start_recorder && await_player &&
        grep 'is kept as "out-earlier2.mkv"' play.log && grep first out-earlier2.mkv && grep older out-earlier.mkv && holds "$(frames_in out.mkv v) == 30"
}

# times_never_step_back player|sender LEAST-STEP: a sender makes up for lost time in a burst, which upsets sync.
times_never_step_back() {
    start_sender test --duration 8 --size 160x120 && start_recorder --timeout 6 && await "[1-9][0-9][0-9] received" play.log &&
        kill -STOP "${!1}" && sleep 4 && kill -CONT "${!1}" && wait "$sender" && kill "$player" && await_player || return
    ffprobe -v error -show_entries packet=codec_type,pts_time -of csv=p=0 out.mkv |
        awk -F, -v least="$2" '$2 == "" { next } $2 < last[$1] + least && last[$1] { print $1, last[$1], "then", $2; bad = 1 } { last[$1] = $2 }
            END { print last["video"], last["audio"]; exit bad || (least && (last["video"] - last["audio"]) ^ 2 > 0.3 ^ 2) }'
}

every_key_frame_of_slow_video_is_a_picture() {
    ffmpeg -v error -f lavfi -i testsrc=r=0.5:d=6:s=160x120 -f lavfi -i sine=d=6 -pix_fmt yuv420p -g 1 -c:a libopus slow.mkv &&
        start_sender slow.mkv --copy && start_recorder && await_player &&
        holds "$(gst-launch-1.0 -v filesrc location=out.mkv ! matroskademux ! video/x-h264 ! fakesink silent=false | grep chain | grep -vc delta-unit) == 3"
}

start_check "times never step back after play is suspended" times_never_step_back player 0.001
start_check "times never step back after send is suspended" times_never_step_back sender 0
start_check "every key frame of slow video is a picture" every_key_frame_of_slow_video_is_a_picture
start_check "an earlier recording is kept" an_earlier_recording_is_kept
start_check "a stream that begins much later begins another file" a_much_later_stream_begins_another_file
start_check "kill -9, with sound that never came" a_killed_recorder_leaves_the_video_of_a_session_with_no_sound
start_check "kill -9, after sound has ceased" a_killed_recorder_leaves_the_video_after_sound_has_ceased
start_check "late sound joins the same file" late_sound_joins_the_same_file
start_check "every stream of MPEG-TS in RTP" every_stream_of_mpeg_ts_is_recorded RTP/AVP rtp_mpegts rtp
start_check "every stream of MPEG-TS in UDP" every_stream_of_mpeg_ts_is_recorded udp mpegts udp
start_check "a silent MPEG-TS flow lets play end" a_silent_mpeg_ts_flow_lets_play_end
start_check "every frame is kept when the size changes" every_frame_is_kept_when_the_size_changes
start_check "SIGINT leaves the file whole" a_signal_leaves_the_file_whole INT
start_check "SIGTERM leaves the file whole" a_signal_leaves_the_file_whole TERM
start_check "a full disk is named" a_full_disk_is_named
start_check "send ends soon from a file" send_ends_soon_from_a_file
finish_checks
start_check_with_srtp "demo finishes its video" demo_finishes_its_video
finish_checks
start_check "simulations end soon, and leave nothing half made" simulations_end_soon_and_leave_nothing_half_made
finish_checks
