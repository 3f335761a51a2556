#!/bin/bash
# Runs every script in pipelines/, and checks that its output survives the channel.
scripts=$(realpath "$(dirname "$0")/../../pipelines")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"

export FRAMES=60 HOST=127.0.0.1 PORT=$((20000 + $$ % 1500 * 8))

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

every_script_ran() {
    diff <(sort -u ran) <(cd "$scripts" && printf '%s\n' *.sh | sort)
}

check simulate simulate simulate.sh
check udp over_udp udp-send.sh udp-receive.sh
check rtpbin over_udp rtpbin-send.sh rtpbin-receive.sh
check "two schemes" over_udp two-schemes-send.sh two-schemes-receive.sh
check voice voice mcptt.sh
check "every script ran" every_script_ran
