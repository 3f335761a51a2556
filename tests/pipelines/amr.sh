#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Bandwidth-efficient AMR from mcfecsend, as Wireshark reads it, and back through mcfecrecv.
# shellcheck source=tests/pipelines/tap.sh
. "$(dirname "$0")/tap.sh"

# The bits of each frame type (3GPP TS 26.101 and 26.201). The last one describes silence.
narrowband=(95 103 118 134 148 159 204 244 39)
wideband=(132 177 253 285 317 365 397 461 477 40)
no_data=15

# speech TYPE: a frame's bytes in hex, with seeded bits
speech() {
    for ((left = ${bits[$1]:-0}; left > 0; left -= 8)); do
        printf %02x $((RANDOM & (left < 8 ? 0xff00 >> left & 255 : 255)))
    done
}

# write_packet NUMBER TYPE...: octet-aligned (RFC 4867 clause 4.4), and its frames as in a file (5.3)
write_packet() {
    local number=$1 contents='' frames='' entry

    while shift && (($#)); do
        printf -v entry %02x $((($# > 1) << 7 | $1 << 3 | 4))
        speech "$1" >speech.hex
        contents+=$entry frames+=$(<speech.hex)
        printf %02x%s $(($1 << 3 | 4)) "$(<speech.hex)" >>in.hex
    done
    printf 8060%04x%08x00000001f0%s "$number" "$number" "$contents$frames" | xxd -r -p >"$number.aligned"
}

# Each type alone, with every other, and among frames of no data. A line of types.txt is a packet.
write_packets() {
    local count=0 types

    for first in "${!bits[@]}"; do
        echo "$first"
        for second in "${!bits[@]}"; do echo "$first,$second"; done
        echo "$first,$no_data,$first,$first,$((${#bits[@]} - 1)),$no_data"
    done >types.txt
    RANDOM=1
    while IFS=, read -ra types; do write_packet $((count++)) "${types[@]}"; done <types.txt
}

# repack CODEC RATE
repack() {
    printf '%s\n' v=0 'c=IN IP4 127.0.0.1' 'm=audio 5000 RTP/AVP 96' "a=rtpmap:96 $1/$2" >session.sdp
    gst-launch-1.0 -q multifilesrc location=%d.aligned do-timestamp=true \
        caps="application/x-rtp,media=audio,payload=96,encoding-name=$1,clock-rate=$2,octet-align=(string)1" \
        ! send.sink_0 mcfecsend name=send location=session.sdp send.src_0 ! tee name=sent \
        ! multifilesink location=%03d.rtp async=false \
        sent. ! recv.sink_0 mcfecrecv name=recv location=session.sdp ! rtpamrdepay ! filesink location=out.amr async=false
}

# dissect MODE FIELD-PREFIX: the frame types of each packet, and any complaint
dissect() {
    for packet in ./*.rtp; do od -Ax -tx1 -v "$packet"; done | text2pcap -q -u 5000,5000 - sent.pcap &&
        tshark -r sent.pcap -d udp.port==5000,rtp -o amr.dynamic.payload.type:96 -o "amr.mode:$1 AMR" \
            -o 'amr.encoding.version:RFC 3267 BW-efficient' -T fields -E separator=, -e "$2.toc.ft" -e _ws.expert.message | sed 's/,$//'
}

# is_read_and_exact CODEC RATE MODE FIELD-PREFIX BITS...
is_read_and_exact() {
    local bits=("${@:5}")

    mkdir "$1" && cd "$1" && write_packets && repack "$1" "$2" && dissect "$3" "$4" | diff types.txt - &&
        xxd -r -p in.hex | cmp - out.amr
}

check "AMR-WB is read by Wireshark, and comes back exactly" is_read_and_exact AMR-WB 16000 Wideband amr.wb "${wideband[@]}"
check "AMR is read by Wireshark, and comes back exactly" is_read_and_exact AMR 8000 Narrowband amr.nb "${narrowband[@]}"
