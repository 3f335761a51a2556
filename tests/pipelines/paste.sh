# shellcheck shell=bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# For scripts that paste the lines of plan.json into the real elements. They set $replay.

# planned FIELD
planned() {
    jq -r ".$1" plan.json
}

# list_of VIDEO LINE [MARK]: the packets that an encoder and its payloader make. The mark ends the line of
# each that begins a key frame.
list_of() {
    # shellcheck disable=SC2086
    gst-launch-1.0 -v uridecodebin "uri=file://$(realpath "$1")" ! videoconvert ! videoscale ! videorate \
        ! 'video/x-raw,format=I420,width=[32,1280,2],height=[32,720,2],framerate=[1/1,60/1]' ! $2 ! fakesink silent=false |
        sed -nE 's/.*chain.*\(([0-9]+) bytes, dts: [^,]*, pts: ([0-9]+):([0-9]+):([0-9.]+)(.*)/\2 \3 \4 \1 \5/p' |
        awk -v mark="${3:-}" 'NR == 1 { hour = $1 } { is_delta = /delta-unit/
            printf "%.0f %d%s\n", 1e6 * (3600 * ($1 - hour) + 60 * $2 + $3), $4, was_delta && !is_delta ? mark : ""; was_delta = is_delta }'
}

# run_plan LIST SECONDS BUDGET-MS CHANNEL-SETTINGS: sets $loss, $low, $high, and $air in bit/s
# shellcheck disable=SC2034,SC2154
run_plan() {
    read -r loss low high air < <("$replay" "$1" "$2" "$3" "$(planned encoder)" \
        "$4 bitrate=$(jq '.bearer_rate // 0 | . * 1000 | round' plan.json)" "$(planned decoder)")
}

# Whether the two intervals meet
run_agrees() {
    jq -e ".loss_low <= $high and $low <= .loss_high" plan.json >/dev/null
}
