#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: standard.sh MCFEC
# The product against the handset and the server of tests/peer, which follow only 3GPP's text.
peer=$(realpath "$(dirname "$0")/../peer")
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

group=sip:engine4@example.org user=sip:alice@example.org address=239.1.2.3
keys=(--keys "$scratch/keys.txt") talker=("${keys[@]}" --user "$user") video=(--video "$scratch/in.h264")

cat >keys.txt <<END
gmk 0a0b0c0d 000102030405060708090a0b0c0d0e0f 101112131415161718191a1b1c1d1e1f
mscck 5a0b0c0d 202122232425262728292a2b2c2d2e2f 303132333435363738393a3b3c3d3e3f
musik 6a0b0c0d 404142434445464748494a4b4c4d4e4f 505152535455565758595a5b5c5d5e5f
END
ffmpeg -v error -f lavfi -i testsrc2=s=176x144:r=25:d=1.6 -c:v libx264 -preset veryfast -bf 0 -g 15 -b:v 150k -threads 1 in.h264
pictures in.h264 >in.md5
gst-launch-1.0 -q audiotestsrc num-buffers=80 samplesperbuffer=320 ! audio/x-raw,rate=16000 ! voamrwbenc band-mode=2 ! filesink location=in.amr

# Linux gives the gateway's multicast no source address from 127.0.0.1, and a=source-filter must name one.
make_host_with_an_address() {
    make_hosts && "${far[@]}" ip address add 10.99.1.1/32 dev lo
}

# start_server FILE OPTION...: sets $server
start_server() {
    "${far[@]}" "$peer/server.py" --audio "$scratch/in.amr" --group $group --address $address --port "$port" "$@" >server.json &
    server=$!
}

serve() {
    start_server "$@" && wait "$server"
}

# start_handset OPTION...: it waits for session.sdp. Sets $handset.
start_handset() {
    "${far[@]}" "$peer/handset.py" session.sdp "$@" >handset.json 2>handset.log &
    handset=$!
    await Waiting handset.log
}

await_handset() {
    wait "$handset"
    local status=$?
    cat handset.log handset.json
    return $status
}

# decodes FILE v|a FRAMES: with no complaint from ffmpeg
decodes() {
    ffprobe -v error -count_frames -select_streams "$2" -show_entries stream=nb_read_frames -of csv=p=0 "$1" 2>&1 | diff - <(echo "$3")
}

has_every_picture() {
    [[ -s $scratch/in.md5 ]] && pictures "$1" | diff - "$scratch/in.md5"
}

# send_call OPTION...
send_call() {
    "${far[@]}" "$mcfec" send test --group $group --to "$address:$port" --control "$address:$((port + 19))" --iface lo --sdp session.sdp "$@"
}

# A handset that is slow to join misses the start, so these two ask only for a part of the call.
a_handset_takes_video() {
    start_handset --group $group "$@" &&
        send_call --strict-3gpp --wait 0.3 --duration 2.5 --size 320x240 --video-bitrate 200k --key-frame-interval 500 "$@" && await_handset &&
        jq -e '.recovered > 0 and .reports > 0 and .video_frames >= 25 and .audio_frames >= 50' handset.json &&
        xxd -p -c 0 video.h264 | grep -q 00000167640c && decodes video.h264 v "$(jq .video_frames handset.json)" && decodes sound.amr a "$(jq .audio_frames handset.json)"
}

a_handset_takes_voice() {
    start_handset --group $group "$@" &&
        send_call --strict-3gpp --service mcptt --wait 0.3 --duration 2.5 "$@" && await_handset &&
        jq -e '.reports > 0 and .audio_frames >= 50' handset.json && decodes sound.amr a "$(jq .audio_frames handset.json)"
}

# set_up_gateway SDP: the answer's SDP becomes session.sdp.
set_up_gateway() {
    "${far[@]}" "$mcfec" gateway --listen 127.0.0.1:8088 --allow $address/32 --multicast-iface lo >gateway.log &
    await Listening gateway.log &&
        jq -Rs "{tmgi: \"a1b2c362f210\", sdp: ., dialect: \"3gpp\", scheme: \"raptor\", latency_ms: 480, repair_bitrate: 200000,
            repair: {address: \"$address\", port: $((port + 4))}}" "$1" |
        "${far[@]}" curl -sS --noproxy '*' --json @- http://127.0.0.1:8088/fec >answer.json &&
        jq -er '.sdp // halt_error' answer.json >answer.sdp && mv answer.sdp session.sdp
}

a_handset_takes_the_gateway() {
    local stream=(plain.sdp "${video[@]}" --stream "$@")

    make_host_with_an_address && start_handset "$@" && serve "${stream[@]}" --check && set_up_gateway plain.sdp &&
        await 'Joined\|Refused' handset.log && serve "${stream[@]}" --feed "$(ingest_port 0)" "$(ingest_port 1)" && await_handset &&
        jq -se '.[0].recovered > 0 and .[0].reports > 0 and .[0].audio_frames == .[1].audio_frames' handset.json server.json &&
        has_every_picture video.h264
}

# play_takes [--video FILE] SERVER-OPTION... [-- PLAY-OPTION...]
play_takes() {
    local options=()

    while (($#)) && [[ $1 != -- ]]; do options+=("$1") && shift; done
    start_server session.sdp --hold joined "${options[@]}" && await v=0 session.sdp || return
    "$mcfec" play session.sdp --group $group --iface lo --duration 40 --output out.mkv --stats stats.json --timeout 1 "${@:2}" >summary 2>play.log &
    player=$!
    await "A call is on" play.log || { cat play.log && return 1; }
    touch joined && wait "$server" && await_player && cat server.json && tail -1 stats.json | tee last.json && grep "call has ended" play.log &&
        jq -se '.[0] as $sent | .[1] | .lost == 0 and (.recovered // 0) >= $sent.omitted and ($sent.omitted > 0 or $sent.video_frames == 0) and
            ([.invalid, .maps_refused, .control_malformed, .srtp_unauthenticated, .srtcp_unauthenticated, .control_unauthenticated] | add) == 0' server.json last.json &&
        holds "$(frames_in out.mkv a) >= $(jq '.audio_frames + .sid_frames' server.json)" &&
        { [[ ${options[0]} != --video ]] || has_every_picture out.mkv; }
}

the_default_form_is_refused() {
    send_call --duration 0.1 --size 160x120 && refuses "multipart body" "$peer/handset.py" session.sdp --group $group --check &&
        refuses "Refused by TS" "$peer/handset.py" session.sdp --group $group --check --bare
}

what_a_handset_lacks_is_refused() {
    local strict=(send_call --strict-3gpp --duration 0.1)

    grep -v musik "$scratch/keys.txt" >old-keys.txt && refuses "only raptor" "${strict[@]}" --scheme rlc &&
        refuses "only trailer" "${strict[@]}" --framing rtp && refuses "only h264" "${strict[@]}" --codec h265 &&
        refuses "Use --keys" "${strict[@]}" --encrypt && refuses "sends no reports" "${strict[@]}" --adaptive &&
        refuses "level 4.0" "${strict[@]}" --size 1920x1080 && refuses "needs a musik" "${strict[@]}" --keys old-keys.txt --user $user &&
        refuses "MCPTT has no FEC" "${strict[@]}" --service mcptt --scheme raptor &&
        "${strict[@]}" --service mcptt --wait 0 2>&1 | grep "no FEC for MCPTT" && ! grep FEC session.sdp
}

# refuses_changed CLAUSE SED-SCRIPT
refuses_changed() {
    sed "$2" session.sdp >changed.sdp && refuses "Refused by $1" "$peer/handset.py" changed.sdp --group $group --check
}

changed_announcements_are_refused() {
    serve session.sdp "${video[@]}" --check && "$peer/handset.py" session.sdp --group $group --check &&
        refuses_changed "TS 26.346 8.2.2.0" s/encoding-id=1/encoding-id=10/ && refuses_changed "TS 24.281 16.3.2.2" 's/^m=video 9/m=video 5000/' &&
        refuses_changed "TS 26.346 8.3.1.7" /^b=RR/d && refuses_changed "TS 26.179 4.1.3" s/max-red=0/octet-align=1/ &&
        refuses_changed "TS 24.281 F.2" '/<QCI>/d'
}

# the_handset_finds FAULT CLAUSE OPTION...
the_handset_finds() {
    start_handset --group $group "${@:3}" && start_server session.sdp "${video[@]}" --hold joined --fault "$1" "${@:3}" &&
        await Joined handset.log && touch joined && ! await_handset && grep "Refused by $2" handset.log
}

start_check "a handset takes MCVideo" a_handset_takes_video
start_check_with_srtp "a handset takes encrypted MCVideo" a_handset_takes_video "${talker[@]}"
start_check "a handset takes MCPTT" a_handset_takes_voice
start_check_with_srtp "a handset takes encrypted MCPTT" a_handset_takes_voice "${talker[@]}"
start_check "play takes MCVideo" play_takes "${video[@]}"
start_check "play takes a bare SDP, FEC's protocol and a control port" play_takes "${video[@]}" --bare --terse --protocol mbms-fec --control own-port
start_check "play takes sound on the video's port" play_takes "${video[@]}" --sound video-port --control own-port
start_check "play takes sound in the video's line" play_takes "${video[@]}" --sound video-line
start_check_with_srtp "play takes encrypted MCVideo" play_takes "${video[@]}" "${talker[@]}" -- "${keys[@]}"
start_check_with_srtp "play takes the short MKI" play_takes "${video[@]}" "${talker[@]}" --short-mki --protocol mbms-fec --control own-port -- "${talker[@]}"
start_check "play takes MCPTT" play_takes --control own-port
start_check_with_srtp "play takes encrypted MCPTT" play_takes "${talker[@]}" -- "${keys[@]}"
with_gateway "$mcfec" start_check_in_namespaces "a handset takes the gateway's output" a_handset_takes_the_gateway
with_gateway "$mcfec" start_check_in_namespaces "a handset takes the gateway's encrypted output" a_handset_takes_the_gateway "${talker[@]}"
start_check "the handset finds wrong repair" the_handset_finds repair "TS 26.346 8.2.2: repair"
start_check "the handset finds reports under the GMK" the_handset_finds report-key "TS 33.180 9.4.3" "${talker[@]}"
start_check "the handset refuses a call without --strict-3gpp" the_default_form_is_refused
start_check "the handset refuses changed announcements" changed_announcements_are_refused
start_check "what a handset lacks is refused" what_a_handset_lacks_is_refused
finish_checks
