# shellcheck shell=bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# For scripts that run whole sessions, to source with the command as their first argument. Sessions
# mostly wait, so several checks run at once, each in a folder and on 20 ports of its own.
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/tap.sh"
unset DISPLAY WAYLAND_DISPLAY
near=() far=()
started=0 finished=0

finish_check() {
    finished=$((finished + 1))
    wait "${pids[finished]}"
    local status=$?
    check "${names[finished]}" eval "cat $finished.log; ((status == 0))"
}

finish_checks() {
    while ((finished < started)); do finish_check; done
}

end_jobs() {
    jobs -p | xargs -r kill 2>/dev/null
    wait
    for namespace in "${namespaces[@]}"; do ip netns del "$namespace"; done
}

# start_check NAME COMMAND...: all that the command starts is ended with it.
start_check() {
    ((started - finished < 4)) || finish_check
    started=$((started + 1))
    names[started]=$1
    port=$((10000 + started * 20)) namespaces=()
    (
        trap end_jobs EXIT
        mkdir $started && cd $started && "${@:2}"
    ) >$started.log 2>&1 &
    pids[started]=$!
}

start_check_with_srtp() {
    with_srtp start_check "$@"
}

start_check_in_namespaces() {
    if ip netns add "mcfec-probe-$$" 2>/dev/null && ip netns del "mcfec-probe-$$"; then
        start_check "$@"
    else
        skip "$1" "making network namespaces needs root"
    fi
}

# Two hosts on one link, with no route for multicast. $far is 10.99.0.1 and fe80::1, and $near has 2.
make_hosts() {
    local host=0

    namespaces=("mcfec-far-$BASHPID" "mcfec-near-$BASHPID")
    far=(nsenter --net="/run/netns/${namespaces[0]}") near=(nsenter --net="/run/netns/${namespaces[1]}")
    ip netns add "${namespaces[0]}" && ip netns add "${namespaces[1]}" &&
        "${far[@]}" ip link add wire type veth peer name wire netns "${namespaces[1]}" || return
    for namespace in "${namespaces[@]}"; do
        host=$((host + 1))
        printf '%s\n' 'link set lo up' 'link set wire addrgenmode none' "address add 10.99.0.$host/24 dev wire" \
            "address add fe80::$host/64 dev wire nodad" 'link set wire up' |
            nsenter --net="/run/netns/$namespace" ip -batch - || return
    done
}

# write_sdp LINE...: for loopback
write_sdp() {
    printf '%s\n' v=0 'o=- 0 0 IN IP4 127.0.0.1' s=- 'c=IN IP4 127.0.0.1' 't=0 0' "$@" >session.sdp
}

# start_player OPTION...: sets $player
start_player() {
    "${near[@]}" "$mcfec" play session.sdp --duration 40 "$@" >summary 2>play.log &
    player=$!
    await "1 s:" play.log || { cat play.log && false; }
}

start_recorder() {
    start_player --output out.mkv --timeout 1 "$@"
}

await_player() {
    wait "$player"
    local status=$?
    grep -v '^[0-9]* s:' play.log
    cat summary
    return $status
}

# start_sender INPUT OPTION...: it writes session.sdp, and waits for a player to start. Sets $sender.
start_sender() {
    "${far[@]}" "$mcfec" send --to "127.0.0.1:$port" --sdp session.sdp --wait 2 "$@" 2>send.log &
    # shellcheck disable=SC2034
    sender=$!
    await Sending send.log || { cat send.log && false; }
}

# stock_video FRAMES [CAPS-FIELDS] and stock_audio PACKETS: live RTP, as gst-launch would have it
stock_video() {
    echo "videotestsrc is-live=true pattern=ball num-buffers=$1 ! video/x-raw,format=I420${2:+,$2}" \
        "! x264enc tune=zerolatency key-int-max=15 ! rtph264pay config-interval=-1"
}

stock_audio() {
    echo "audiotestsrc is-live=true samplesperbuffer=160 num-buffers=$1 ! mulawenc ! rtppcmupay"
}

# stock_send PORT DESCRIPTION
stock_send() {
    local words

    read -ra words <<<"$2"
    "${far[@]}" gst-launch-1.0 -q "${words[@]}" ! udpsink host=127.0.0.1 port="$1"
}

# frames_in FILE v|a: how many ffmpeg decodes, or of a further stream such as a:1
frames_in() {
    ffprobe -v fatal -count_frames -select_streams "$2" -show_entries stream=nb_read_frames -of csv=p=0 "$1" |
        awk -F, '{ count = $1 } END { print count + 0 }'
}

# pictures FILE [FFMPEG-OPTION...]: a checksum of each as decoded
pictures() {
    ffmpeg -v error "${@:2}" -i "$1" -map 0:v -fps_mode passthrough -f framemd5 - | awk '!/^#/ { print $NF }'
}

# make_flashes FILE SECONDS FFMPEG-OPTION...: a flash with a beep at 1 s, and every 2 s after
make_flashes() {
    ffmpeg -v error -y \
        -f lavfi -i "color=black:s=320x240:r=25:d=$2,drawbox=c=white:t=fill:enable='lt(mod(t+1.001,2),0.2)',noise=alls=8:allf=t" \
        -f lavfi -i "aevalsrc='lt(mod(t+1,2),0.2)*sin(2*PI*1000*t)/2':s=48000:d=$2" "${@:3}" "$1"
}

# The time of each flash, and how many ms it is behind the nearest beep. ffmpeg reports the end of
# the file as one more of each.
flash_offsets() {
    ffmpeg -nostats -copyts -i "$1" -vf blackdetect=d=0.5:pix_th=0.3 -af silencedetect=n=-20dB:d=0.5 -f null - 2>&1 |
        grep -oE '(black|silence)_end: ?[0-9.]+' | awk -F': ?' '
            /black/ { flashes[f++] = $2 }
            /silence/ { beeps[b++] = $2 }
            END {
                for (i = 0; i < f - 1; i++) {
                    best = 9
                    for (j = 0; j < b - 1; j++)
                        if ((flashes[i] - beeps[j]) ^ 2 < best ^ 2)
                            best = flashes[i] - beeps[j]
                    printf "%.3f %d\n", flashes[i], 1000 * best
                }
            }'
}

# is_in_sync FILE FLASHES [LAST]: it has so many, and each, or each of the last few, is within 40 ms.
is_in_sync() {
    flash_offsets "$1" | tee offsets
    (($(wc -l <offsets) == $2)) && tail -"${3:-$2}" offsets | awk '$2 ^ 2 > 40 ^ 2 { exit 1 }'
}

# start_relay ELEMENT-PROPERTIES OFFSET[:DELAY-MS]...: hands those ports on to the ones 10 up, through one
# mbmslosssim, and moves session.sdp there.
start_relay() {
    local line=() n=0 offset delay properties

    read -ra properties <<<"$1"
    for flow in "${@:2}"; do
        IFS=: read -r offset delay <<<"$flow"
        n=$((n + 1))
        line+=(udpsrc address=127.0.0.1 port=$((port + offset)) ! "air.sink_$n" "air.src_$n" ! queue max-size-buffers=0
            ! udpsink host=127.0.0.1 port=$((port + offset + 10)) ts-offset=$((${delay:-0} * 1000000)) async=false)
        sed -i -E "s/([ :])$((port + offset))\b/\1$((port + offset + 10))/" session.sdp
    done
    gst-launch-1.0 mbmslosssim name=air "${properties[@]}" "${line[@]}" >relay.log &
    await "New clock" relay.log
}

# ask_gateway PATH [CURL-OPTION...]
ask_gateway() {
    curl -sS --noproxy '*' "${@:2}" "$(grep -o 'http[^ ]*' gateway.log)$1"
}

# protect_by_gateway REPAIR-PORT [FIELDS]: session.sdp becomes the gateway's, whose answer is in answer.json.
protect_by_gateway() {
    "$mcfec" gateway --listen 127.0.0.1:0 --ports $((port + 12000))-$((port + 12019)) >gateway.log &
    await Listening gateway.log &&
        jq -Rs "{tmgi: \"00000162f210\", sdp: ., latency_ms: 480, repair_bitrate: 1000000,
            repair: {address: \"127.0.0.1\", port: $1}${2:+, $2}}" session.sdp |
        ask_gateway /fec --fail-with-body --json @- >answer.json &&
        jq -r .sdp answer.json >session.sdp
}

# ingest_port FLOW
ingest_port() {
    jq ".flows[$1].send_to.port" answer.json
}

# hex_of BASE64
hex_of() {
    base64 -d <<<"$1" | od -An -tx1 -w30 | tr -d ' '
}

# ssrc_of PACKET-FILE
ssrc_of() {
    od -An -j8 -N4 -tu4 --endian=big "$1" | tr -d ' '
}
