#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: interwork.sh BUILD-FOLDER RELEASED-BUILD-FOLDER
# Each build's play repairs and decrypts the other's send.
today=$(realpath "$1") released=$(realpath "$2") keys=$(realpath "$(dirname "$0")/keys.txt")
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/../pipelines/live.sh" "$1/tools/mcfec"

# mcfec_of BUILD-FOLDER ARGUMENT...
mcfec_of() {
    GST_PLUGIN_PATH=$1/gst:$1/ext/srtp GST_REGISTRY=$scratch/${1//\//-}.bin "$1/tools/mcfec" "${@:2}"
}

# plays SENDING-BUILD PLAYING-BUILD 'OPTIONS OF BOTH' SEND-OPTION...
plays() {
    local both

    read -ra both <<<"$3"
    mcfec_of "$1" send test --to 127.0.0.1:$port --sdp session.sdp --size 160x120 --video-bitrate 200k --channel vehicular-5 \
        --code-rate 0.35 --wait 3 --duration 3 "${both[@]}" "${@:4}" &
    await v=0 session.sdp && mcfec_of "$2" play session.sdp --output out.mkv --duration 8 "${both[@]}" | tee summary && wait $! &&
        grep ' [1-9][0-9]* recovered, 0 late, 0 invalid, 0 not authenticated' summary && holds "$(frames_in out.mkv a) > 130" &&
        { [[ $* == *mcptt* ]] || holds "$(frames_in out.mkv v) >= 60"; }
}

# a_call_plays SENDING-BUILD PLAYING-BUILD SERVICE
a_call_plays() {
    install -m 600 "$keys" keys.txt &&
        plays "$1" "$2" '--group sip:engine4@example.org --keys keys.txt' --user sip:bob@example.org --service "$3" --control 127.0.0.1:$((port + 9))
}

is_less_than_a_second_behind() {
    plays "$today" "$released" '--stats stats.json' --profile picture --encrypt --stats sent.json &&
        grep mcfec-long-window:2000ms session.sdp && tail -1 stats.json && jq -se 'last.delay_ms | . >= 700 and . < 800' stats.json
}

# both_ways NAME CHECK ARGUMENT...
both_ways() {
    start_check "$1, to the release" "$2" "$today" "$released" "${@:3}"
    start_check "$1, from the release" "$2" "$released" "$today" "${@:3}"
}

mcfec_of "$today" send test --to 127.0.0.1:9000 --sdp first.sdp --duration 0.1 2>/dev/null
mcfec_of "$released" send test --to 127.0.0.1:9000 --sdp first.sdp --duration 0.1 2>/dev/null
for code in {rlc,raptor,raptorq}:{trailer,rtp} reed-solomon:trailer; do
    both_ways "$code" plays '' --scheme "${code%:*}" --framing "${code#*:}" --encrypt
done
start_check "the picture profile, to the release" is_less_than_a_second_behind
both_ways "an MCVideo call" a_call_plays mcvideo
both_ways "an MCPTT call" a_call_plays mcptt
finish_checks
