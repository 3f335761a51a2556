#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Runs every script in pipelines/, and checks that its output survives the channel.
scripts=$(realpath "$(dirname "$0")/../../pipelines")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"

export FRAMES=60 HOST=127.0.0.1 PORT=20000

script() {
    echo "$1" >>ran
    exec "$scripts/$1" "${@:2}"
}

simulate() {
    (CHANNEL=none script "$1" filesink location=clear.raw) &&
        (CHANNEL=vehicular-1 script "$1" filesink location=lossy.raw) &&
        test -s clear.raw && cmp clear.raw lossy.raw
}

# transmit SENDER RECEIVER CHANNEL: leaves the pictures in CHANNEL.raw
transmit() {
    rm -f "$3.raw" receiver.log
    script "$2" filesink location="$3.raw" >receiver.log 2>&1 &
    local receiver=$!
    await "New clock" receiver.log && (CHANNEL=$3 script "$1")
    sleep 1
    kill -INT $receiver
    wait $receiver
    cat receiver.log
    (($(stat -c %s "$3.raw") == FRAMES * 320 * 240 * 3 / 2))
}

over_udp() {
    transmit "$@" none && transmit "$@" vehicular-5 && cmp none.raw vehicular-5.raw
}

# The speech must be the same whichever period in three is lost, and not if two are.
voice() {
    export SPEECH=speech.wav CHANNEL=none TRACE=trace.txt
    espeak-ng -w speech.wav "Engine four, go to the north gate and report." || return
    for periods in 000 100 010 001 110; do
        echo $periods >trace.txt
        (script "$1" filesink location=$periods.raw) || return
    done
    test -s 000.raw && cmp 000.raw 100.raw && cmp 000.raw 010.raw && cmp 000.raw 001.raw &&
        ! cmp 000.raw 110.raw
}

# A message and its repair are three packets, of which the first is lost.
messages() {
    echo 100 >trace.txt
    { for text in "Gate 3 is open" "Return to base"; do echo "$text" && sleep 1.5; done; } |
        (TRACE=trace.txt script "$1") >got.txt
    diff got.txt <(printf '%s\n' "Gate 3 is open" "Return to base")
}

data_stream() {
    seq 20000 | (CHANNEL=vehicular-5 script "$1") | cmp - <(seq 20000)
}

file_transfer() {
    seq 100000 >sent.bin
    (CHANNEL=pedestrian-5 script "$1" sent.bin got.bin) && cmp sent.bin got.bin &&
        CHANNEL=pedestrian-20 CODE_RATE=0.95 refuses incomplete "$scripts/$1" sent.bin bad.bin && [[ ! -e bad.bin ]]
}

# The group call has a test of its own.
every_script_ran() {
    grep -o 'group-call\.sh' "$scripts/../tests/pipelines/calls.sh" >>ran
    diff <(sort -u ran) <(cd "$scripts" && printf '%s\n' *.sh | sort)
}

check simulate simulate simulate.sh
check udp over_udp udp-send.sh udp-receive.sh
check picture over_udp picture-send.sh picture-receive.sh
check rtpbin over_udp rtpbin-send.sh rtpbin-receive.sh
check "two schemes" over_udp two-schemes-send.sh two-schemes-receive.sh
check voice voice mcptt.sh
check messages messages mcdata-messages.sh
check "data stream" data_stream mcdata-stream.sh
check file file_transfer mcdata-file.sh
check "every script ran" every_script_ran
