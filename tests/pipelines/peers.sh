#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: peers.sh MCFEC
# Other programs' SDP and SRTP, and ours in other programs.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"
cm=aes-cm-128-hmac-sha1-80
key=AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd
other_key=/wECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd

sound_plays() {
    start_recorder && stock_send $port "$(stock_audio 40) $*" && await_player && holds "$(frames_in out.mkv a) == 40"
}

one_linked_pad_is_enough() {
    start_sender test --wait 0 && timeout 20 gst-launch-1.0 mcfecsrc location=session.sdp ! decodebin ! videoconvert ! fakesink num-buffers=20 &&
        refuses not-linked timeout 20 gst-launch-1.0 mcfecsrc location=session.sdp
}

sections_that_cannot_be_used_cost_only_themselves() {
    write_sdp 'm=video 0 RTP/SAVP 96' "m=video $((port + 2)) RTP/AVP 97" "m=audio $port RTP/AVP 0" "m=audio $port RTP/AVP 8" \
        "m=video $((port + 4)) RTP/AVP 96" 'a=rtpmap:96 UNHEARD-OF/90000' && sed -i '1i SDP:' session.sdp && start_recorder || return
    stock_send $((port + 4)) "$(stock_video 10)" && stock_send $port "$(stock_audio 40)" && await_player &&
        holds "$(frames_in out.mkv a) == 40 && $(grep -c warning play.log) == 3" && grep 'line 8: payload type 97' play.log &&
        grep 'line 10: cannot listen' play.log && grep 'UNHEARD-OF of line 11 cannot be played' play.log
}

every_port_being_0_is_one_error() {
    write_sdp 'm=video 0 RTP/AVP 26' 'm=audio 0 RTP/AVP 0' && refuses "line 6: every port is 0" "$mcfec" play session.sdp &&
        (($(wc -l <refusal.log) == 1)) && gst-launch-1.0 mcfecsrc location=session.sdp ! fakesink 2>&1 | grep "ERROR.*line 6: every port is 0"
}

the_second_key_of_the_second_crypto_line_plays() {
    write_sdp "m=audio $port RTP/SAVP 0" 'a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:short' \
        "a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:$other_key|2^20|1:1;inline:$key|2^20|2:1 FEC_ORDER=FEC_SRTP" &&
        sound_plays "! srtpenc key=$(hex_of $key) mki=02"
}

media_plays_under_a_reed_solomon_that_we_lack() {
    write_sdp "m=audio $port RTP/AVP 0" 'a=fec-source-flow: id=0' "m=application $((port + 2)) UDP/FEC" \
        'a=fec-repair-flow: encoding-id=8; fssi=E:1400,S:0,m:16' && sound_plays '! blockfecenc' && grep 'line 9: only m:8' play.log &&
        holds "$(ffmpeg -v error -i out.mkv -f mulaw - | wc -c) == 40 * 160"
}

each_payload_type_plays() {
    write_sdp "m=audio $port RTP/AVP 0 8 101" 'a=rtpmap:101 telephone-event/8000' && start_recorder --timeout 2 &&
        stock_send $port "$(stock_audio 30 | sed 's/mulawenc/alawenc/; s/pcmu/pcma/')" && stock_send $port "$(stock_audio 40)" &&
        stock_send $port "$(stock_video 2)" && await_player && grep 'payload type 96, which line 6' play.log &&
        ffprobe -v error -count_frames -show_entries stream=codec_name,nb_read_frames -of csv=p=0 out.mkv | xargs | grep -x 'pcm_alaw,30 pcm_mulaw,40'
}

# JPEG's own header has no room for such a width.
dimensions_reach_the_depayloader() {
    write_sdp "m=video $port RTP/AVP 26" 'a=x-dimensions:2560,64' && start_recorder &&
        stock_send $port 'videotestsrc is-live=true num-buffers=10 ! video/x-raw,format=I420,width=2560,height=64 ! jpegenc ! rtpjpegpay' &&
        await_player && ffprobe -v error -count_frames -show_entries stream=width,nb_read_frames -of csv=p=0 out.mkv | grep 2560,10
}

amr_in_another_packing_than_the_sdps_is_named() {
    write_sdp "m=audio $port RTP/AVP 96" 'a=rtpmap:96 AMR-WB/16000' && start_recorder &&
        stock_send $port 'audiotestsrc is-live=true num-buffers=10 ! voamrwbenc ! rtpamrpay' && await 'line 6 .* needs octet-align=1' play.log
}

ffmpegs_vorbis_plays() {
    local send=(-f lavfi -i sine=d=2 -c:a libvorbis -muxdelay 0.1 -f rtp "rtp://127.0.0.1:$port")

    ffmpeg -v error "${send[@]}" >session.sdp && start_recorder && ffmpeg -v error -re "${send[@]}" >/dev/null && await_player &&
        holds "$(frames_in out.mkv a) > 70"
}

packets_that_make_no_frame_are_an_error() {
    write_sdp "m=video $port RTP/AVP 26" && start_recorder && echo 0 0 0 0 0 0 >trace.txt && yes 1 | head -999 | xargs >>trace.txt &&
        stock_send "$port" 'videotestsrc num-buffers=1 ! jpegenc ! rtpjpegpay ! mbmslosssim trace=trace.txt' && ! await_player &&
        grep 'no frame could be made' play.log && [[ ! -e out.mkv ]]
}

# An empty datagram goes to the RTCP port first.
a_session_may_have_the_next_port_up() {
    write_sdp "m=audio $port RTP/AVP 0" && G_DEBUG=fatal-criticals start_player --duration 4 &&
        /usr/bin/python3 -c "import socket; socket.socket(type=socket.SOCK_DGRAM).sendto(b'', ('127.0.0.1', $((port + 1))))" &&
        mkdir next && cd next && port=$((port + 1)) && write_sdp "m=audio $port RTP/AVP 0" && sound_plays '' &&
        await "nothing could be played" ../play.log
}

ffmpegs_srtp_plays() {
    local send=(-f lavfi -i sine=d=1:r=8000:samples_per_frame=160 -c:a pcm_mulaw -f rtp -srtp_out_suite "$1" -srtp_out_params "$key" "srtp://127.0.0.1:$port")

    write_sdp "m=audio $port RTP/AVP 0" "a=crypto:1 $1 inline:$key" && start_recorder --stats stats.json &&
        ffmpeg -v error -re "${send[@]}" && await_player && holds "$(frames_in out.mkv a) == 50" && tail -1 stats.json | jq -e '.srtcp_passed > 0'
}

ffmpeg_gets_every_frame() {
    start_sender test --duration 2 --wait 4 --scheme none --encrypt --cipher $cm --roc-interval 0 &&
        timeout 40 ffmpeg -v error -listen_timeout 6 -protocol_whitelist file,udp,rtp,srtp -i session.sdp -c copy out.mkv && holds "$(frames_in out.mkv v) == 60"
}

# It must be told the SSRC, so the packets are kept in files first.
stock_srtpdec_gets_every_packet() {
    local caps='application/x-srtp,srtp-cipher=aes-128-gcm,srtcp-cipher=aes-128-gcm,srtp-auth=(string)null,srtcp-auth=(string)null'

    start_sender test --duration 1 --encrypt --roc-interval 0 && grep 'FEC_ORDER=SRTP_FEC' session.sdp &&
        timeout 20 gst-launch-1.0 -q udpsrc address=127.0.0.1 port=$((port + 2)) num-buffers=50 ! rlcfecdec ! multifilesink location=%d.srtp || return
    caps+=",srtp-key=(buffer)$(hex_of "$(grep -oP 'inline:\K\S+' session.sdp | tail -1)"),ssrc=(uint)$(ssrc_of 0.srtp)"
    holds "$(gst-launch-1.0 -v multifilesrc location=%d.srtp caps="$caps" ! srtpdec ! fakesink async=false silent=false | grep -c 'fakesink0.*chain') == 50"
}

aes_cm_gets_a_mode_of_rfc_4771() {
    start_sender test --duration 1 --encrypt --cipher $cm && grep -- '-ROC_INTERVAL=1 -ROC_MODE=RCCm2' session.sdp && start_recorder &&
        await_player && holds "$(frames_in out.mkv v) == 30" &&
        refuses "from 0 to 1" "$mcfec" send test --to 127.0.0.1:$port --sdp other.sdp --encrypt --cipher $cm --roc-interval 16
}

play_follows_a_restarted_sender() {
    start_sender test --duration 2 --encrypt && cp session.sdp stale.sdp && start_recorder --timeout 3 && wait "$sender" &&
        start_sender test --duration 2 --encrypt --wait 0.5 && await_player && grep 'has changed' play.log &&
        holds "$(frames_in out.mkv v) == 120 && $(ffprobe -v error -show_entries stream=index -of csv=p=0 out.mkv | wc -l) == 2" &&
        start_sender test --encrypt --wait 0 && refuses "fail authentication" "$mcfec" play stale.sdp --duration 2
}

start_check_with_srtp "play follows a restarted sender, and names a stale key" play_follows_a_restarted_sender
start_check "one linked pad is enough" one_linked_pad_is_enough
start_check "sections that cannot be used cost only themselves" sections_that_cannot_be_used_cost_only_themselves
start_check "every port being 0 is one error" every_port_being_0_is_one_error
start_check "media plays under a Reed-Solomon that we lack" media_plays_under_a_reed_solomon_that_we_lack
start_check "each payload type plays" each_payload_type_plays
start_check "a=x-dimensions reaches the depayloader" dimensions_reach_the_depayloader
start_check "ffmpeg's Vorbis plays" ffmpegs_vorbis_plays
start_check "packets that make no frame are an error" packets_that_make_no_frame_are_an_error
start_check "a session may have the next port up" a_session_may_have_the_next_port_up
start_check "AMR in another packing than the SDP's is named" amr_in_another_packing_than_the_sdps_is_named
start_check_with_srtp "the second key of the second a=crypto" the_second_key_of_the_second_crypto_line_plays
start_check_with_srtp "ffmpeg's SRTP, with long tags" ffmpegs_srtp_plays AES_CM_128_HMAC_SHA1_80
start_check_with_srtp "ffmpeg's SRTP, with short tags" ffmpegs_srtp_plays SRTP_AES128_CM_HMAC_SHA1_32
start_check_with_srtp "ffmpeg gets every frame of ours" ffmpeg_gets_every_frame
start_check_with_srtp "stock srtpdec gets every packet" stock_srtpdec_gets_every_packet
start_check_with_srtp "AES-CM gets a mode of RFC 4771" aes_cm_gets_a_mode_of_rfc_4771
finish_checks
