#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: released.sh FACTS MCFEC LIBRARY
# What was written for a release, and the files that it wrote, must go on working.
here=$(dirname "$(realpath "$0")")
facts=$(realpath "$1") mcfec=$(realpath "$2") library=$(realpath "$3")
# shellcheck source=tests/pipelines/tap.sh
. "$here/../pipelines/tap.sh"
unset DISPLAY WAYLAND_DISPLAY
port=10000

# The facts that this build cannot have. The layouts are those of 64-bit machines.
left_out() {
    "$mcfec" demo --help >/dev/null 2>&1 || echo '^flag demo'
    has_srtp || echo '^[a-z]* mcsrtp'
    has_gateway "$mcfec" || printf '%s\n' '^flag gateway' '^flag mb2' '^route' '^metric' '^json \(set-up\|list\|instance\|change\|refusal\)'
    (($(getconf LONG_BIT) == 64)) || echo '^layout'
}

# A range may widen.
every_fact_holds() {
    "$here/surface.sh" "$facts" "$mcfec" "$library" >today.txt &&
        grep -vf <(left_out) "$here/surface.txt" | awk '
            NR == FNR { holds[$0]; if ($1 == "range") { low[$2, $3] = $4; high[$2, $3] = $5 }; next }
            { count++ }
            $1 == "range" && ($2, $3) in low && low[$2, $3] <= $4 && high[$2, $3] >= $5 { next }
            !($0 in holds) { print "no longer true:", $0; broken = 1 }
            END { exit broken || count < 500 }' today.txt -
}

the_session_plays() {
    sed "s/ 5004 / $port /; s/ 5006 / $((port + 2)) /; s/ 5008 / $((port + 4)) /" "$here/$1" >session.sdp
    rm -f play.log
    "$mcfec" play session.sdp --output out.mkv --timeout 1 --duration 30 >stats 2>play.log &
    await "1 s:" play.log && gst-launch-1.0 -q mcfecsink name=out location=session.sdp channel=vehicular-5 seed=1 code-rate=0.35 \
        videotestsrc is-live=true num-buffers=45 pattern=ball ! video/x-raw,format=I420 ! x264enc tune=zerolatency \
        ! rtph264pay pt=96 config-interval=-1 ! out.sink_0 \
        audiotestsrc is-live=true num-buffers=70 ! opusenc ! rtpopuspay pt=97 ! out.sink_1
    wait $! && grep ' [1-9][0-9]* recovered, 0 late, 0 invalid' stats && ! grep warning play.log &&
        ffprobe -v error -count_frames -show_entries stream=codec_name,nb_read_frames -of csv=p=0 out.mkv | tee streams &&
        grep -x h264,45 streams && grep opus streams
}

the_trace_is_read_whole() {
    local lost

    lost=$(grep -cx 1 "$here/trace.txt")
    "$mcfec" trace --fit "$here/trace.txt" --json |
        jq -e --argjson lost "$lost" '.entries == 1200 and $lost > 0 and (.mean_loss * 1200 | round) == $lost' &&
        "$mcfec" plan --trace "$here/trace.txt" --packet-size 498 | grep 'max-bitrate=6456000 '
}

the_packet_list_is_read_whole() {
    "$mcfec" plan --packets "$here/packets.csv" --channel vehicular-1 --target 0.05 --json | jq -e '.stream_rate == 279'
}

# The talker takes the announcement as it finds it.
the_call_is_heard() {
    local call=(--group sip:engine4@example.org --keys keys.txt)

    sed "s/ 5010 / $((port + 7)) /" "$here/announcement.sdp" | tee bearer.sdp >announced.sdp
    install -m 600 "$here/keys.txt" keys.txt && rm -f play.log call.mkv
    "$mcfec" play bearer.sdp "${call[@]}" --output call.mkv --duration 30 >stats 2>play.log &
    await "1 s:" play.log && "$mcfec" send test "${call[@]}" --user sip:bob@example.org --sdp bearer.sdp \
        --to 127.0.0.1:$port --control 127.0.0.1:$((port + 7)) --size 160x120 --duration 2 --channel vehicular-5
    kill -INT $! && wait $! && cmp bearer.sdp announced.sdp && grep ' [1-9][0-9]* recovered, .* 0 invalid, 0 not auth' stats &&
        holds "$(ffprobe -v error -count_frames -select_streams v -show_entries stream=nb_read_frames -of csv=p=0 call.mkv) >= 25"
}

# the_instances_come_back FILE. Its ports are moved to ones that no other test has, and its TMGIs renewed.
the_instances_come_back() {
    jq "(.. | .send_to? // empty).port += $port - 20000 | (.. | .expires? // empty) = $EPOCHSECONDS + 600" "$here/$1" |
        sed "s/a=rtcp:20003/a=rtcp:$((port + 3))/" | tee state.json >expected.json
    trap 'jobs -p | xargs -r kill; wait' EXIT
    rm -f gateway.log
    "$mcfec" gateway --listen 127.0.0.1:0 --state state.json --ports $port-$((port + 7)) >gateway.log &
    await Listening gateway.log && curl -sS --noproxy '*' "$(grep -o 'http[^ ]*' gateway.log)/fec" |
        jq -e --slurpfile stored expected.json '(.instances | INDEX(.id)) as $running | $stored[0].instances |
            length == 2 and all(. as $old | to_entries | all($running[$old.id][.key] == .value))' &&
        curl -sS --noproxy '*' "$(grep -o 'http[^ ]*' gateway.log)/tmgis" |
        jq -e --slurpfile stored expected.json '.tmgis == ($stored[0].tmgis // [])'
}

check "the surface" every_fact_holds
check "an SDP with RLC" the_session_plays rlc.sdp
check "an SDP with Reed-Solomon" the_session_plays reed-solomon.sdp
check_with_srtp "an SDP with Raptor and SRTP" the_session_plays raptor-srtp.sdp
check "an SDP with RaptorQ" the_session_plays raptorq.sdp
check "an SDP with no trailers" the_session_plays rlc-rtp.sdp
check_with_srtp "an announcement and a key file" the_call_is_heard
check "a trace" the_trace_is_read_whole
check "a packet list" the_packet_list_is_read_whole
for state in state.json state-2.json; do
    with_gateway "$mcfec" check "the gateway's $state" the_instances_come_back $state
done
