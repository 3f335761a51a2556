#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: players.sh MCFEC
# With --framing rtp, players that know no FEC and one that does share a broadcast.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

# It would wait for the end of Raptor's repair too, until its timeout.
start_ffmpeg() {
    "${near[@]}" timeout 20 ffmpeg -v warning -listen_timeout 4 -protocol_whitelist file,udp,rtp,srtp -i session.sdp -c copy ffmpeg.mkv &
    others+=($!)
}

to_pictures=(videoconvert ! 'video/x-raw,format=I420' ! filesink location=stock.yuv buffer-mode=unbuffered)

# It has no end of its own. Encrypted packets are kept for decrypt_stock.
start_stock() {
    local line=(uridecodebin uri="sdp://$PWD/session.sdp" ! "${to_pictures[@]}")

    ! grep -q a=crypto session.sdp ||
        line=(filesrc location=session.sdp ! sdpdemux ! 'application/x-rtp,media=video' ! multifilesink location=%d.srtp)
    "${near[@]}" timeout 8 gst-launch-1.0 -q "${line[@]}" &
    others+=($!)
}

# sdpdemux does not read a=crypto, and gst-launch can give srtpdec a key only with its SSRC.
decrypt_stock() {
    local caps='application/x-srtp,media=video,clock-rate=90000,encoding-name=H264,srtp-cipher=aes-128-icm,srtcp-cipher=aes-128-icm,srtp-auth=hmac-sha1-80,srtcp-auth=hmac-sha1-80'

    grep -q a=crypto session.sdp || return 0
    caps+=",srtp-key=(buffer)$(hex_of "$(grep -m1 -oP 'inline:\K\S+' session.sdp)"),ssrc=(uint)$(ssrc_of 0.srtp)"
    gst-launch-1.0 -q multifilesrc location=%d.srtp caps="$caps" do-timestamp=true ! srtpdec ! rtph264depay ! avdec_h264 ! "${to_pictures[@]}"
}

# Only the player's host loses packets: every tenth of the video's, once the others have had it.
start_lossy_player() {
    local near=("${far[@]}")

    "${far[@]}" nft "add table fades; add chain fades in { type filter hook input priority 0; };
        add rule fades in udp dport $port numgen inc mod 10 == 5 drop" && start_recorder --timeout 2
}

# is_the_clip FILE FFMPEG-OPTION...
is_the_clip() {
    pictures "$@" >"$1.md5" && cmp ../clip.md5 "$1.md5"
}

# all_play SCHEME OPTION...
all_play() {
    local others=()

    make_hosts && "${near[@]}" ip route add 224.0.0.0/4 dev wire && "${far[@]}" ip route add 224.0.0.0/4 dev wire &&
        start_sender ../clip.mkv --copy --framing rtp --to "239.1.2.3:$port" --wait 3 --scheme "$@" && ! grep trailers send.log &&
        start_ffmpeg && start_stock && start_lossy_player && await_player && grep ' [1-9][0-9]* recovered' summary || return
    wait "${others[@]}"
    decrypt_stock && is_the_clip out.mkv && is_the_clip ffmpeg.mkv && is_the_clip stock.yuv -f rawvideo -s 320x240 &&
        holds "$(frames_in ffmpeg.mkv a) > 95"
}

trailers_are_announced() {
    start_sender test --wait 0 --duration 0.1 && grep -- 'add --framing rtp' send.log && grep '^m=video [0-9]* FEC/RTP/AVP' session.sdp &&
        refuses "Reed-Solomon needs trailers" "$mcfec" send test --to "127.0.0.1:$port" --sdp other.sdp --framing rtp --scheme reed-solomon
}

# through_the_gateway SCHEME
through_the_gateway() {
    write_sdp "m=video $port RTP/AVP 96" 'a=rtpmap:96 H264/90000' && protect_by_gateway $((port + 4)) "scheme: \"$1\", framing: \"rtp\"" &&
        grep "^m=video $port RTP/AVP" session.sdp && echo 0 0 0 0 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 >fades.txt &&
        start_relay trace=fades.txt 0 4 && start_recorder &&
        ffmpeg -v error -re -i ../clip.mkv -an -c copy -bsf h264_mp4toannexb -f rtp "rtp://127.0.0.1:$(ingest_port 0)" >/dev/null &&
        await_player && grep ' [1-9][0-9]* recovered' summary && cmp ../clip.md5 <(pictures out.mkv)
}

make_flashes clip.mkv 2 -c:v libx264 -preset ultrafast -g 25 -b:v 600k -c:a libopus
pictures clip.mkv >clip.md5
for scheme in rlc raptor raptorq; do
    start_check_in_namespaces "all play $scheme" all_play $scheme
    with_srtp start_check_in_namespaces "all play $scheme, encrypted" all_play $scheme --encrypt
    with_gateway "$mcfec" start_check "$scheme through the gateway" through_the_gateway $scheme
done
start_check "trailers are announced" trailers_are_announced
finish_checks
