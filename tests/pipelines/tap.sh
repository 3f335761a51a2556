# shellcheck shell=bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# For test scripts to source: a scratch folder, and TAP output.
set -u
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"; echo "1..$checks"' EXIT
cd "$scratch" || exit
checks=0

# check NAME COMMAND...: passes if the command does. Its output is shown only if not.
check() {
    local name=$1
    shift
    checks=$((checks + 1))
    if ("$@") >check.log 2>&1; then
        echo "ok $checks $name"
    else
        echo "not ok $checks $name"
        sed 's/^/# /' check.log
    fi
}

# refuses TEXT COMMAND...: the command fails by itself, and says this.
refuses() {
    local text=$1 status=0
    shift
    "$@" 2>refusal.log || status=$?
    cat refusal.log
    ((status == 1 || status == 2)) && grep -qF -- "$text" refusal.log
}

# holds EXPRESSION, of numbers, in awk. It would take a word, such as jq's null, for 0.
holds() {
    echo "$1"
    ! sed -E 's/int\(|[0-9][eE][-+]?[0-9]//g' <<<"$1" | grep -q '[[:alpha:]_]' &&
        awk "BEGIN { exit !($1) }"
}

# await TEXT FILE: waits up to 20 s for the text to be written.
await() {
    for _ in {1..200}; do
        grep -qs -- "$1" "$2" && return
        sleep 0.1
    done
    return 1
}

# skip NAME WHY: for what this machine cannot do. `./run test` knows the reasons that it accepts.
skip() {
    checks=$((checks + 1))
    echo "ok $checks $1 # SKIP $2"
}

has_srtp() {
    gst-inspect-1.0 mcsrtpenc >/dev/null 2>&1
}

# has_gateway MCFEC
has_gateway() {
    "$1" gateway --help >/dev/null 2>&1
}

# with_srtp CHECKER NAME COMMAND...: as CHECKER NAME COMMAND..., or a skip if the build lacks SRTP
with_srtp() {
    if has_srtp; then "$@"; else skip "$2" "needs the element mcsrtpenc"; fi
}

# with_gateway MCFEC CHECKER NAME COMMAND...
with_gateway() {
    if has_gateway "$1"; then "${@:2}"; else skip "$3" "needs the gateway"; fi
}

check_with_srtp() {
    with_srtp check "$@"
}

# on_a_terminal COMMAND...
on_a_terminal() {
    SHELL=$BASH script -qec "${*@Q}" /dev/null </dev/null | tr -d '\r'
}

# make_turned_clip DEGREES FILE: as a phone's, stored at 160x120 with a rotation tag and one bright corner
make_turned_clip() {
    ffmpeg -v error -y -f lavfi -i color=s=160x120:d=1,drawbox=0:0:80:60:white:fill -c:v libx264 -pix_fmt yuv420p "stored-$2" &&
        ffmpeg -v error -y -i "stored-$2" -c copy -metadata:s:v rotate="$1" "$2"
}

# corners FILE [FILTER]: which quarters of its first picture are bright, as ffmpeg shows it
corners() {
    ffmpeg -v error -i "$1" -frames:v 1 -vf "${2:-null},scale=2:2:flags=area" -pix_fmt gray -f rawvideo - | od -An -tu1 |
        awk '{ print ($1 > 128) ($2 > 128) ($3 > 128) ($4 > 128) }'
}
