#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: window.sh MCFEC
# The demo on a screen, and its keys.
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
unset WAYLAND_DISPLAY

# start_demo OPTION...: sets $window
start_demo() {
    rm -f said
    "$mcfec" demo "$@" >said 2>notes </dev/null &
    demo=$!
    window=$(timeout 20 xdotool search --sync --onlyvisible --name mcfec) && xdotool windowfocus --sync "$window"
}

# press KEY TEXT: waits for the demo to answer with the text
press() {
    xdotool key "$1" && await "$2" said && return
    echo "$1 did not give \"$2\"" && cat said notes && false
}

screen() {
    ffmpeg -v error -f x11grab -draw_mouse 0 -i "$DISPLAY" -frames:v 1 -f md5 -
}

# figure NAME, of the summary
figure() {
    grep -oP "$1 +\K[0-9.]+" said
}

# With no loss of its own, the channel shows what a forced fade does.
a_fade_is_repaired_until_fec_is_off() {
    start_demo --channel none --size 320x240 && press x 'Fade: ' && sleep 1 && press q 'With error' && wait "$demo" && cat said &&
        grep -E 'Damaged frames +[1-9][0-9]* without FEC and 0 with it' said && holds "$(figure 'Glass to glass') >= 500" &&
        start_demo --channel none --size 320x240 && press f 'FEC: off' && press x 'Fade: ' && sleep 1 && press f 'FEC: on' &&
        press Escape 'With error' && wait "$demo" && cat said && grep -E 'Damaged frames +([1-9][0-9]*) without FEC and \1 with it' said
}

channel_and_repair_change() {
    start_demo test --channel none --size 320x240 --code-rate 0.8 && press v 'Channel: vehicular-20' && press c 'Channel: none' &&
        press v 'Channel: vehicular-20' && press minus 'Repair: 10 ' && press plus 'Repair: 25 ' && xdotool key plus plus plus plus &&
        press equal 'Repair: 200 ' && press s 'Sound: from the left' && press s 'Sound: off' && sleep 2 && press q 'With error' &&
        wait "$demo" && cat said && holds "$(figure 'Loss before FEC') > 5 && $(figure Overhead) > 90"
}

a_pause_holds_the_picture() {
    local before

    start_demo --size 320x240 && press space Paused && sleep 0.5 && before=$(screen) && sleep 0.3 && [[ $(screen) == "$before" ]] &&
        press space Playing && sleep 0.5 && [[ $(screen) != "$before" ]] && press q 'With error' && wait "$demo"
}

hd_fits_the_screen() {
    start_demo test --size 1920x1080 --video-bitrate 8M --duration 1 && xdotool getwindowgeometry "$window" | grep 'Geometry: 1024x[45]' && wait "$demo"
}

# The terminal's mode is as before once the demo has ended.
the_terminal_takes_keys_too() {
    rm -f said
    { await Keys said && printf 'c+fx' && await Fade said && printf q; } |
        script -qfec "stty -g; ${mcfec@Q} demo --size 320x240 --code-rate 0.5; stty -g" said >/dev/null && cat said &&
        grep 'Channel: pedestrian-10' said && grep 'Repair: 150' said && grep 'FEC: off' said && grep 'With error' said &&
        ! grep warning said && (($(grep -E '^[0-9a-f]+(:[0-9a-f]+){9}' said | uniq -c | awk '{ print $1 }') == 2))
}

# with_demo COMMAND: ends a demo that a failure has left running
with_demo() {
    trap 'jobs -p | xargs -r kill; wait' EXIT
    "$@"
}

has_srtp || { skip demo "needs the element mcsrtpenc" && exit; }
Xvfb -displayfd 1 -screen 0 1024x768x24 -nolisten tcp -noreset >display 2>/dev/null &
server=$!
await . display && DISPLAY=:$(cat display) && export DISPLAY
check "a fade is repaired until FEC is off" with_demo a_fade_is_repaired_until_fec_is_off
check "the channel and the repair change" with_demo channel_and_repair_change
check "a pause holds the picture" with_demo a_pause_holds_the_picture
check "HD fits the screen" with_demo hd_fits_the_screen
check "the terminal takes keys too" the_terminal_takes_keys_too
kill $server
