#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: surface.sh FACTS MCFEC LIBRARY
# Prints what programs can rely on in a build, a fact on each line. surface.txt is what it has
# printed for any release, with that release's plugins in GST_PLUGIN_PATH.
set -euo pipefail
facts=$1 mcfec=$2 library=$3
here=$(dirname "$(realpath "$0")")
scratch=$(mktemp -d)
trap 'jobs -p | xargs -r kill; wait; rm -rf "$scratch"' EXIT

# Each option, and whether it takes a value.
flags() {
    for command in $("$mcfec" --help | awk '/^  [a-z]/ { print $1 }'); do
        "$mcfec" "$command" --help | sed -En "s/^ +(-., )?(--[a-z0-9-]+=?).*/flag $command \2/p"
    done
}

# fields NAME: the path and type of each value in the JSON that it reads
fields() {
    jq -r --arg name "$1" 'paths(type != "null") as $p |
        "json \($name) \($p | map(strings) | join(".")) is \(getpath($p) | type)"'
}

# output COMMAND OPTION...: its JSON, and the heading of its piped table
output() {
    "$mcfec" "$@" --json | fields "$1"
    "$mcfec" "$@" | awk -v name="$1" '/^ *(case|scheme|fec|p)  / { $1 = $1; print "text", name, $0 }'
    [[ $1 != eval && $1 != mcs ]] || "$mcfec" "$@" --csv | sed -n "1s/^/csv $1 /p"
}

# ask METHOD PATH [BODY]: leaves the answer in a file
ask() {
    curl -sS --noproxy '*' -X "$1" "$url${2/ID/${id:-}}" ${3:+--json "$3"} -o "$scratch/answer" \
        -w "route $1 $2 answers %{http_code} %{content_type}.\n"
}

routes() {
    local url id

    "$mcfec" gateway --listen 127.0.0.1:0 >"$scratch/log" &
    until url=$(grep -o 'http[^ ]*' "$scratch/log"); do kill -0 $! && sleep 0.1; done
    ask POST /fec "$(jq '.instances[0] | del(.id, .flows) | .sdp = "v=0\nc=IN IP4 127.0.0.1\nm=video 5004 RTP/AVP 96"' "$here/state.json")"
    id=$(jq -r .id "$scratch/answer") && fields set-up <"$scratch/answer"
    ask GET /fec && fields list <"$scratch/answer"
    ask GET /fec/ID && fields instance <"$scratch/answer"
    ask PATCH /fec/ID '{"repair_bitrate": 100000, "enabled": false}' && fields change <"$scratch/answer"
    ask GET /metrics && sed -En 's/="[^"]*"//g; s/^# TYPE/metric/p; s/^(mcfec[^ ]*) .*/metric \1/p' "$scratch/answer"
    for path in /tmgis /healthz /readyz; do ask GET $path; done
    ask DELETE /fec/ID
    ask GET /fec/ID && fields refusal <"$scratch/answer"
}

{
    "$facts"
    nm -D --defined-only "$library" | awk '{ print "symbol", $3 }'
    readelf -d "$library" | sed -n 's/.*soname: /soname /p'
    flags
    output eval --case 41 --scheme rlc-tr,rs-during --hours 0.1
    output mcs --radius 2 --speed 120 --users 5 --duration 10
    output plan --trace "$here/trace.txt" --packet-size 498
    "$mcfec" plan --packets "$here/packets.csv" --channel vehicular-1 --target 0.05 --json | fields plan-stream
    output trace --fit "$here/trace.txt"
    output compare test --duration 1 --channel vehicular-20 --scheme none,rlc
    "$mcfec" compare test --duration 1 --channel vehicular-20 --scheme none --output "$scratch/out" >/dev/null 2>&1
    (cd "$scratch/out" && find . -type f -printf 'file compare %P\n' && for table in *.csv; do
        head -1 "$table" | tr , '\n' | awk -v table="$table" '{ print "column", NR, "of", table, "is", $0 }'
    done)
    if "$mcfec" gateway --help >/dev/null 2>&1; then routes; fi
} >"$scratch/facts"
LC_ALL=C sort -u "$scratch/facts"
