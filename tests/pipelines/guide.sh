#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Runs the commands of docs/getting-started.md, with no display, on other ports, and cut short.
guide=$(realpath "$(dirname "$0")/../../docs/getting-started.md")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
unset DISPLAY WAYLAND_DISPLAY
export GST_DEBUG_NO_COLOR=1
port=10000

# step N [SED-SCRIPT]: runs the Nth block of commands, in the place of this shell
step() {
    awk -v n="$1" '/^```/ { inside = /sh$/ && ++count == n; next } inside' "$guide" |
        sed "s/port=5000/port=$port/; s/true num-buffers=300/true num-buffers=90/
            s/autovideosink/fakesink/; s/gst-launch-1.0/exec &/; ${2:-}" >"step$1" && [[ -s step$1 ]] && exec bash "step$1"
}

# Live frames wander by some milliseconds, and may all miss the few fades of so short a time.
every_packet_crosses_udp() {
    echo 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 0 0 >fades.txt
    step 3 >receiver.log 2>&1 &
    await "New clock" receiver.log && (GST_DEBUG=mcfecenc:4 step 4 's/channel=pedestrian-5/& trace=fades.txt/') 2>sender.log
    sleep 0.6 && kill -INT $! && wait $! && cat sender.log receiver.log || return
    read -r received recovered < <(sed -n 's/.*stats: received=\([0-9]*\) recovered=\([0-9]*\) late=0 .*/\1 \2/p' receiver.log)
    ((recovered > 0)) && grep "stats: packets=$((received + recovered)) " sender.log
}

losses_are_explained() {
    (step 5) 2>log && grep -m1 'packet [0-9]*: recovered [0-9]* bytes of flow 0, at most' log &&
        grep -m1 'gave up from here until SSRC .* packet [0-9]*: too little repair came within the budget' log
}

check "without FEC" step 1
check "with FEC" step 2
check "over UDP, with stats" every_packet_crosses_udp
check "losses are explained" losses_are_explained
check "there is no other step" test "$(grep -c '^```sh' "$guide")" = 5
