#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: kpi.sh MCFEC PLUGIN-FOLDER [JOINS [INPUT...]]
# The KPIs of TR 26.881 clause 6.4. Listeners, each a new process, join a talker's call in turn.
mcfec=$(realpath "$1") joins=${3:-20} inputs=${*:4}
GST_PLUGIN_PATH+=:$(realpath "$2")
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; rm -rf "$scratch"' EXIT
cd "$scratch" || exit
group=sip:g1@example.org
echo "gmk 00000001 $(openssl rand -hex 16) $(openssl rand -hex 16)" >keys.txt
echo "mscck 50000001 $(openssl rand -hex 16) $(openssl rand -hex 16)" >>keys.txt

# listen INPUT [KEY-FILE]
listen() {
    local -x GST_DEBUG=mcfecsrc:INFO,kpi:INFO GST_DEBUG_NO_COLOR=1

    if [[ $1 == microphone ]]; then
        "$mcfec" play bearer.sdp --group $group ${2:+--keys "$2"} --duration 2.2
    else
        timeout -s INT 3.5 gst-launch-1.0 mcfecsrc location=bearer.sdp group=$group ${2:+key-file="$2"} ! decodebin ! kpiscreen
    fi 2>&1
}

# Turns one listener's log into lines of "join MS" and "delay MS".
read_log() {
    awk '{ split($1, time, ":") }
        /heard a map/ && !heard { heard = time[3] }
        / kpi .* first$/ { printf "join %d\n", 1000 * (time[3] - heard) }
        / kpi .* delay [0-9]+$/ { print "delay", $NF }'
}

# summarize join|delay
summarize() {
    sed -n "s/^$1 //p" figures | sort -n | awk '{ all[NR] = $1 } END { printf " %6d %6d %6d", NR, all[int((NR + 1) / 2)], all[NR] }'
}

# measure TITLE INPUT KEY-FILE SEND-OPTION...
measure() {
    rm -f bearer.sdp
    "$mcfec" send "$2://" --group $group --to 127.0.0.1:25000 --control 127.0.0.1:24998 --sdp bearer.sdp \
        ${3:+--keys "$3" --user sip:alice@example.org} "${@:4}" 2>send.log &
    sleep 2
    for ((join = 0; join < joins; join++)); do
        listen "$2" "$3" | read_log
        sleep "0.$((RANDOM % 10))"
    done >figures
    kill $!
    wait $! || cat send.log >&2
    printf '%-44s%s%s\n' "$1" "$(summarize delay)" "$(summarize join)"
}

printf '%-44s%21s%21s\n' '' 'end to end, ms' 'to join, ms'
printf '%-44s%7s%7s%7s%7s%7s%7s\n' '' count median worst count median worst
for input in ${inputs:-microphone camera}; do
    for keys in '' keys.txt; do
        measure "$input, no FEC${keys:+, encrypted}" "$input" "$keys" --scheme none
        measure "$input, FEC${keys:+, encrypted}" "$input" "$keys"
    done
    [[ $input != camera ]] || measure "camera, FEC, encrypted, key frames at 400 ms" camera keys.txt --key-frame-interval 400
    [[ $input != camera ]] || measure "camera, picture profile, encrypted" camera keys.txt --profile picture
done
