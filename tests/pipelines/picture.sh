#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: picture.sh MCFEC
# The picture profile and H.265, between real processes.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

# fade_and_play RECORDING SEND-OPTION...: all is lost for 400 ms, which the repair of the next 700 cannot make up for.
fade_and_play() {
    make_hosts && near=("${far[@]}") &&
        start_sender test --profile picture --code-rate 0.65 --video-bitrate 200k --key-frame-interval 10000 --duration 6 "${@:2}" &&
        start_player --timeout 2 --stats stats.json ${1:+--output "$1"} && await '"received": [0-9]\{3\}' stats.json && sleep 1 &&
        "${far[@]}" nft "add table ip fade; add chain ip fade in { type filter hook input priority 0; policy drop; }" &&
        sleep 0.4 && "${far[@]}" nft delete table ip fade && wait "$sender" && await_player && tail -1 stats.json
}

the_picture_is_held_and_sound_is_not() {
    fade_and_play '' "$@" && grep -x $'a=repair-window:700ms\r' session.sdp && grep ' [12] holds of the picture' summary &&
        jq -se 'last | .recovered > 30 and .playout_late > 0 and .playout_late <= .lost and .lost <= 30 and .delay_ms < 800' stats.json
}

a_recording_gets_every_frame() {
    fade_and_play out.mkv "$@" && jq -se 'last | .recovered > 30 and .lost == 0' stats.json && holds "$(frames_in out.mkv v) == 180"
}

h265_fills_a_bearer() {
    start_sender test --profile picture --codec h265 --bitrate 398.4k --channel vehicular-5 --bearer pedestrian-5 --duration 4 --stats stats.json &&
        start_player --output out.mkv --timeout 1 && wait "$sender" && await_player && cat send.log && grep 'For 0.1% bad frames on pedestrian-5, the video gets' send.log &&
        [[ $(ffprobe -v fatal -select_streams v -show_entries stream=codec_name -of csv=p=0 out.mkv) == hevc ]] &&
        holds "$(frames_in out.mkv v) == 120 && $(jq -s '.[2].rate' stats.json) > 300" && ! grep warning send.log
}

# No machine encodes noise at this rate.
a_slow_encoder_is_warned_of() {
    ffmpeg -v error -f lavfi -i color=s=1280x720:r=250:d=0.02,noise=alls=40:allf=t -c:v mjpeg part.mkv &&
        ffmpeg -v error -stream_loop 150 -i part.mkv -c copy in.mkv &&
        start_sender in.mkv --codec h265 --video-bitrate 50M --wait 0 && await 'cannot encode the video in real time' send.log
}

start_check_in_namespaces "the picture is held, and sound is not" the_picture_is_held_and_sound_is_not
with_srtp start_check_in_namespaces "a recording gets every frame, also encrypted and with no trailers" a_recording_gets_every_frame --encrypt --framing rtp
start_check "H.265 fills a bearer" h265_fills_a_bearer
finish_checks
start_check "a slow encoder is warned of" a_slow_encoder_is_warned_of
finish_checks
check "the profile needs RLC or Raptor" refuses "needs the scheme rlc or raptor" "$mcfec" send test --to 127.0.0.1:9 --sdp s.sdp --profile picture --scheme raptorq
check "there are two profiles" refuses "use picture or none" "$mcfec" send test --to 127.0.0.1:9 --sdp s.sdp --profile sharp
check "a copy keeps its codec" refuses "leave --codec out" "$mcfec" send test --to 127.0.0.1:9 --sdp s.sdp --copy --codec h265
