#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: race.sh MCFEC RACE [SECONDS [SEED]]
# protect and repair beside SRT and RIST. All of one rate run at once, on the same fades.
set -euo pipefail
mcfec=$1 race=$2 seconds=${3:-300} seed=${4:-2}
port=10000 here=127.0.0.1

# enter NAME ROUND-TRIP-MS SENDER RECEIVER
enter() {
    "$race" "$1" "$rate" "$seconds" "$seed" "$2" $port "$3" "$4" &
    port=$((port + 10))
}

# ours CODE-RATE
ours() {
    enter "protect --code-rate $1" 100 "$mcfec protect --from $here:$port --to $here:$((port + 2)) --code-rate $1" \
        "$mcfec repair --from $here:$((port + 4)) --to $here:$((port + 6))"
}

# srt NAME ROUND-TRIP-MS [URI-OPTION]
srt() {
    local options="latency=480${3:+&$3}"

    enter "SRT, $1" "$2" "srt-live-transmit -q -c 1316 udp://$here:$port?rcvbuf=4000000 srt://$here:$((port + 2))?$options" \
        "srt-live-transmit -q srt://$here:$((port + 4))?mode=listener&$options udp://$here:$((port + 6))"
}

# srt_fec COLUMNS ROWS LAYOUT
srt_fec() {
    srt "FEC of $1 by $2, $3" 100 "packetfilter=fec,cols:$1,rows:$2,layout:$3,arq:never"
}

# rist ROUND-TRIP-MS
rist() {
    enter "RIST, $1 ms round trip" "$1" "ristsender -v -1 -S 0 -i udp://@$here:$port -o rist://$here:$((port + 2))?buffer=480" \
        "ristreceiver -v -1 -S 0 -i rist://@$here:$((port + 4))?buffer=480 -o udp://$here:$((port + 6))"
}

echo '| Mbit/s | Relays | Bytes added | Lost | Lost or late | CPU of both |'
echo '|---|---|---|---|---|---|'
# SRT's matrix fills the budget, and has the shape that loses least for its bytes.
for case in '2 20 0.72' '20 200 0.753'; do
    read -r rate columns code_rate <<<"$case"
    {
        ours 0.5
        ours "$code_rate"
        srt_fec "$columns" 3 even
        for round_trip in 100 300; do
            srt "retransmitting, $round_trip ms round trip" $round_trip
            rist $round_trip
        done
        wait
    } | sort
done
