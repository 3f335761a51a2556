#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: session.sh MCFEC
# A sender and a receiver in two processes, which share only the SDP.
mcfec=$(realpath "$1")
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"
unset DISPLAY WAYLAND_DISPLAY
port=10000
near=() far=()

count_frames() {
    [[ -s $1 ]] || return
    gst-launch-1.0 -v filesrc location="$1" ! matroskademux ! "$2" ! decodebin ! fakesink silent=false | grep -c chain
}

# transmit SED-SCRIPT SEND-OPTION...: the receiver gets the SDP as the script leaves it.
transmit() {
    rm -f sent.sdp out.mkv
    "${far[@]}" "$mcfec" send clip.mkv --sdp sent.sdp --wait 1.5 "${@:2}" &
    local sender=$! status=0
    await v=0 sent.sdp && sed "$1" sent.sdp >got.sdp && { [[ ! $1 ]] || ! cmp -s sent.sdp got.sdp; } &&
        "${near[@]}" "$mcfec" play got.sdp --output out.mkv --timeout 1 --duration 30 >stats || status=$?
    cat stats
    wait $sender && ((status == 0))
}

all_arrives() {
    transmit "$@" && echo "$(count_frames out.mkv video/x-h264) and $(count_frames out.mkv audio/x-opus) frames" &&
        (($(count_frames out.mkv video/x-h264) == 90 && $(count_frames out.mkv audio/x-opus) >= 150))
}

repaired() {
    all_arrives '' --encrypt "$@" && grep ' [1-9][0-9]* recovered, 0 late, 0 invalid, 0 not auth' stats &&
        [[ $(stat -c %a sent.sdp) == 600 ]]
}

playbin_opens_it() {
    rm -f sent.sdp
    "$mcfec" send clip.mkv --sdp sent.sdp --wait 1 --to 127.0.0.1:$port --encrypt &
    await v=0 sent.sdp
    GST_DEBUG='*:5' GST_DEBUG_FILE=debug.log timeout -s INT 6 gst-launch-1.0 -v playbin uri="mcfec://$PWD/sent.sdp" \
        video-sink="fakesink name=video silent=false" audio-sink=fakesink >playbin.log
    wait
    (($(grep -c 'video:sink.*bytes' playbin.log) > 30)) && [[ -s debug.log ]] &&
        sed -n 's/.*inline:\([A-Za-z0-9+/=]*\).*/\1/p' sent.sdp | grep -E '.{32}' >keys &&
        ! grep -F -f keys debug.log playbin.log &&
        ! grep -f <(head -1 keys | base64 -d | od -An -tx1 -w28 | tr -d ' ') debug.log
}

# Data under two schemes. The receiver is denied each repair flow in turn.
two_repair_flows() {
    cat >two.sdp <<EOF
v=0
c=IN IP6 ::1
a=group:FEC-FR S1 R1
a=group:FEC-FR S1 R2
m=application $port udp data
a=fec-source-flow: id=3; tag-len=8
a=mid:S1
m=application $((port + 2)) UDP/FEC
a=fec-repair-flow: encoding-id=1; fssi=Kmax:8192,T:32,P:A
a=mid:R1
m=application $((port + 4)) UDP/FEC
a=fec-repair-flow: encoding-id=10; fssi=E:120
a=mid:R2
EOF
    grep -qs ' lo$' /proc/net/if_inet6 || sed -i 's/IP6 ::1/IP4 127.0.0.1/' two.sdp
    seq 10000 >data.txt
    for silent in $((port + 2)) $((port + 4)); do
        rm -f receiver.log
        sed "s/ $silent / 0 /" two.sdp >one.sdp
        gst-launch-1.0 -e mcfecsrc location=one.sdp ! filesink location=got.txt >receiver.log &
        await "New clock" receiver.log && gst-launch-1.0 filesrc location=data.txt blocksize=400 ! identity datarate=50000 \
            ! mcfecsink location=two.sdp channel=vehicular-5
        sleep 0.7 && kill -INT $! && wait && cmp data.txt got.txt || return
    done
}

# write_sdp BANDWIDTH-LINE
write_sdp() {
    printf '%s\n' v=0 'c=IN IP4 127.0.0.1' "m=application $port RTP/AVP 96" "$1" 'a=rtpmap:96 RAW/90000' \
        'a=fec-source-flow: id=0' "m=application $((port + 2)) UDP/FEC" \
        'a=fec-repair-flow: encoding-id=10; fssi=E:120' >raw.sdp
}

# Each frame is 400 kB.
big_frames_overflow_no_socket() {
    write_sdp '' && rm -f play.log
    "$mcfec" play raw.sdp --timeout 1 --duration 30 >stats 2>play.log &
    await "1 s:" play.log && gst-launch-1.0 -v videotestsrc num-buffers=4 pattern=snow \
        ! video/x-raw,format=I420,width=640,height=416,framerate=2/1 ! rtpvrawpay \
        ! identity silent=false ! mcfecsink location=raw.sdp >send.log
    wait $! && cat stats && read -r _ _ received _ recovered _ <stats && ! grep kernel stats &&
        holds "$received + $recovered > 1100 && $received + $recovered == $(grep -c 'identity.*chain' send.log)"
}

a_kernel_cap_is_named_once() {
    local unprivileged=()

    ((EUID)) || unprivileged=(setpriv --bounding-set -net_admin)
    write_sdp b=AS:1000000 && refuses "nothing could be played" "${unprivileged[@]}" "$mcfec" play raw.sdp --duration 0.5 &&
        (($(grep -c 'warning.*sysctl -w net.core.rmem_max=' refusal.log) == 1))
}

hd_has_symbols_to_suit() {
    all_arrives '' --to 127.0.0.1:$port --video-bitrate 20M --size 640x360 && grep 'fssi=E:933,' sent.sdp &&
        grep b=AS:22000 sent.sdp && [[ $(ffprobe -v error -select_streams v -show_entries stream=width -of csv=p=0 out.mkv) == 640 ]]
}

# set_up_wire HOST-NUMBER COMMAND-PREFIX...
set_up_wire() {
    "${@:2}" ip -batch - <<EOF
address add 10.99.0.$1/24 dev wire
address add fd99::$1/64 dev wire nodad
link set wire up
route add 224.0.0.0/4 dev wire
EOF
}

# multicast GROUP SED-SCRIPT: between two network namespaces, one packet in ten being dropped.
multicast() {
    local a=mcfec-a-$$ b=mcfec-b-$$
    # shellcheck disable=SC2064
    trap "ip netns del $a; ip netns del $b" EXIT
    far=(nsenter --net="/run/netns/$a") near=(nsenter --net="/run/netns/$b")
    ip netns add $a && ip netns add $b && "${far[@]}" ip link add wire type veth peer name wire netns $b &&
        set_up_wire 1 "${far[@]}" && set_up_wire 2 "${near[@]}" || return
    "${near[@]}" nft 'add table inet t; add chain inet t c { type filter hook input priority 0; };
        add rule inet t c meta l4proto udp numgen inc mod 10 == 9 drop' &&
        all_arrives "$2" --to "$1:$port" --encrypt && grep ' [1-9][0-9]* recovered' stats
}

gst-launch-1.0 -q videotestsrc num-buffers=90 pattern=ball ! video/x-raw,format=I420 ! x264enc ! matroskamux name=mux \
    ! filesink location=clip.mkv audiotestsrc num-buffers=130 ! vorbisenc ! mux.

for scheme in rlc reed-solomon raptor raptorq; do
    check_with_srtp "$scheme on loopback" repaired --to 127.0.0.1:$port --channel pedestrian-5 --seed 2 --scheme $scheme --code-rate 0.35
done
check "with the repair flow cut from the SDP" all_arrives '/^m=application/,$ d' --to 127.0.0.1:$port
check "a source filter may give a name" all_arrives '/^t=/a a=source-filter: incl IN IP4 * localhost' --to 127.0.0.1:$port
check_with_srtp "playbin opens it, and logs no key" playbin_opens_it
check "two repair flows, over IPv6" two_repair_flows
check "send writes the rate and a symbol size for it" hd_has_symbols_to_suit
if ((EUID == 0 || $(</proc/sys/net/core/rmem_max) >= 2 << 20)); then
    check "key frames of 400 kB overflow no socket" big_frames_overflow_no_socket
else
    skip "key frames of 400 kB" "net.core.rmem_max is too low"
fi
check "a kernel cap is named once" a_kernel_cap_is_named_once
check "video that leaves no room for repair is refused" refuses "no room" "$mcfec" send test --to 127.0.0.1:$port \
    --sdp sent.sdp --video-bitrate 4M --max-bitrate 2M
check "a bad line is named" refuses "stats: line 1" "$mcfec" play stats
if ip netns add "mcfec-probe-$$" 2>/dev/null && ip netns del "mcfec-probe-$$"; then
    check_with_srtp "IPv4 multicast from one source" multicast 232.1.2.3 '/^t=/a a=source-filter: incl IN IP4 * 10.99.0.1'
    check_with_srtp "IPv6 multicast" multicast '[ff15::1234]' ''
else
    skip "multicast" "making network namespaces needs root"
fi
