#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: captures.sh MCFEC
# mcfec trace --capture, on files that Wireshark's tools write.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

# packets [MS [HEADERS [SSRC]]]: turns each line's number into an RTP packet for text2pcap, so many ms after the last.
# A line of "-" takes its time, and has no packet.
packets() {
    awk -v ms="${1:-10}" -v headers="${2:-}" -v ssrc="${3:-1}" '$1 != "-" {
        hex = sprintf("%s8060%04x00000000%08x00000000", headers, $1 % 65536, ssrc); gsub(/../, " &", hex)
        printf "%d.%06d\n000000%s\n", 1e9 + int((NR - 1) * ms / 1000), (NR - 1) * ms % 1000 * 1000, hex }'
}

# capture FILE TEXT2PCAP-OPTION...
capture() {
    text2pcap -q -t %s.%f "${@:2}" - "$1" >text2pcap.log 2>&1
}

# survivors TRACE: the numbers that it lets through, which wrap early on
survivors() {
    awk '{ print $1 ? "-" : 65500 + NR }' "$1"
}

# make_trace TRACE-OPTION...: losses at either end could not be seen
make_trace() {
    "$mcfec" trace --channel pedestrian-5 "$@" | sed '1s/1/0/; $s/1/0/' >trace.txt
}

losses_in() {
    "$mcfec" trace --capture "$@" --output - | grep -v '^#'
}

a_flow_is_planned_for_as_it_was_sent() {
    local voice=(plan --service voice --channel vehicular-5)

    make_trace --length 500 --seed 3 && survivors trace.txt | packets 20 | capture c -u 5000,5000 &&
        seq 0 20000 9980000 | sed 's/$/ 16/' >list.txt && "$mcfec" "${voice[@]}" --packets list.txt | tee listed &&
        "$mcfec" "${voice[@]}" --capture c | grep -F "$(head -1 listed)"
}

the_way_from_a_capture_to_a_plan_is_shown() {
    make_trace --length 5000 --seed 3 && survivors trace.txt | packets | capture c -u 5000,5000 && editcap -F pcap c old &&
        "$mcfec" trace --capture c --output out.txt 2>log && cat log &&
        "$mcfec" plan --service voice --target 0.05 --channel "$(grep -oP 'mcfec plan --channel \K.*' log)" &&
        "$mcfec" trace --fit out.txt 2>&1 | grep 'an entry for each packet' && refuses "is a capture" "$mcfec" plan c &&
        refuses "is a capture" "$mcfec" plan --packets old && refuses "is a capture" "$mcfec" trace --fit c &&
        seq 200 | packets | capture c -u 5000,5000 && "$mcfec" trace --capture c | grep 'Nothing was lost'
}

every_framing_gives_the_same_trace() {
    local udp=1388138800180000 none=000000000000
    local v4=4500002c00000000401100000a000001ef010203$udp
    local v6=6000000000181140fd00$none${none}0001ff3e$none${none}0001$udp
    # UDP's length is that of the whole datagram.
    local first_fragment=4500002c00002000401100000a000001ef0102031388138808000000

    make_trace --length 500 --seed 3 && grep -q 1 trace.txt || return
    for framing in "1 $none${none}0800$v4" "1 $none${none}8100000586dd$v6" "1 $none${none}88a80001810000020800$v4" \
        "113 000000010006${none}00000800$v4" "276 86dd00000000000100010006${none}0000$v6" "101 $v4" "101 $v6" "228 $v4" "229 $v6" \
        "0 02000000$v4" "101 $first_fragment"; do
        for format in pcap nsecpcap pcapng; do
            echo "$format $framing"
            survivors trace.txt | packets 10 "${framing#* }" | capture c -F $format -l "${framing%% *}" && losses_in c | cmp - trace.txt || return
        done
    done
}

every_tunnel_gives_tsharks_counts() {
    local none=000000000000
    local inner=4500002c00000000401100000a000001ef0102031388138800180000
    local frame=$none${none}0800$inner

    # outer PROTOCOL HEX and over_udp PORT HEX: 16 bytes of RTP follow.
    outer() { printf '%s08004500%04x0000000040%02x0000c0a80001c0a80002%s' $none$none $((36 + ${#2} / 2)) "$1" "$2"; }
    over_udp() { outer 17 "$(printf '%04x%04x%04x0000%s' "$1" "$1" $((24 + ${#2} / 2)) "$2")"; }
    make_trace --length 300 --seed 3 || return
    for headers in "$(over_udp 2152 30ff002c00000001$inner)" "$(over_udp 2152 34ff0034000000010000008501000100$inner)" \
        "$(over_udp 4789 0800000000000100$frame)" "$(outer 47 2000080000000007$inner)" "$(outer 47 00006558$frame)" \
        "$(outer 47 100088be000000011000000100000000$frame)" "$(outer 47 000022eb200000010000000000000000$frame)" "$(outer 4 $inner)" \
        "$none${none}886411000001002e0021$inner" "$none${none}88470001004000011140$inner"; do
        echo "$headers"
        survivors trace.txt | packets 10 "$headers" | capture c && losses_in c | cmp - trace.txt &&
            tshark -r c -q -z rtp,streams -d udp.port==5000,rtp | grep -E " $(grep -c 0 trace.txt) +$(grep -c 1 trace.txt) \(" || return
    done
}

odd_clocks_give_the_same_fit() {
    make_trace --length 5000 --seed 3 && survivors trace.txt | packets | capture c -u 5000,5000 && "$mcfec" trace --capture c --json >fit &&
        editcap -F pcap -t 1300000000 c future && "$mcfec" trace --capture future --json | cmp - fit &&
        editcap -r c early 1-50 && editcap -t 86400 c late 1-50 && mergecap -a -w both early late &&
        "$mcfec" trace --capture both --json 2>log | jq -e --slurpfile fit fit '.entries == 5000 and (.q / $fit[0].q - 1 | fabs) < 0.02' &&
        grep 'leaps forward by 24.0 hours' log
}

unlike_interfaces_are_explained() {
    seq 200 | packets | capture a -u 5000,5000 -m 1000 && seq 201 400 | packets | capture b -u 5000,5000 -m 2000 && mergecap -a -I none -w c a b &&
        refuses 'mergecap -F pcap -w new.pcap FILE' "$mcfec" trace --capture c && mergecap -F pcap -w new.pcap c &&
        "$mcfec" trace --capture new.pcap --json | jq -e '.entries == 400'
}

wiresharks_export_is_a_packet_list() {
    local voice=(plan --service voice --channel vehicular-5)

    seq 0 20000 3980000 | sed 's/$/ 72/' >list.txt && awk 'BEGIN { print "\"No.\",\"Time\",\"Source\",\"Destination\",\"Protocol\",\"Length\",\"Info\"" }
        { printf "\"%d\",\"%.6f\",\"10.0.0.1\",\"10.0.0.2\",\"RTP\",\"114\",\"PT=96, Seq=%d\"\r\n", NR, $1 / 1e6, NR }
        NR == 7 { print "\"7\",\"0.12\",\"a\",\"b\",\"ARP\",\"42\",\"\"" }' list.txt >export.csv &&
        cmp <("$mcfec" "${voice[@]}" --packets list.txt --json) <("$mcfec" "${voice[@]}" --packets export.csv --json)
}

traces_are_read_as_they_are_meant() {
    fit() { "$mcfec" trace --json --fit "$@"; }
    make_trace --length 20000 --subframes 4 --seed 3 && fit trace.txt --subframes 4 >wanted && fit trace.txt >plain && ! cmp wanted plain || return
    { echo '# bearer: bitrate=1593600 pdu-size=498' && cat trace.txt; } >named && fit named | cmp - wanted &&
        { printf 'Drive test, 12 May\n\ntime,lost\nms,flag\n' && awk '{ print NR "," $1 }' trace.txt; } >titled && fit titled | cmp - plain &&
        { echo crc_ok && tr 01 10 <trace.txt; } >crc && refuses 'which value means lost' fit crc && fit crc --lost-value 0 | cmp - plain &&
        sed '1s/.*/received (0=lost)/' crc >told && refuses 'which value means lost' fit told &&
        echo '# lost-value: 0' >>crc && fit crc | cmp - plain &&
        sed '7s|.*|#N/A|' trace.txt >failed && refuses 'line 7: found "#N/A"' fit failed &&
        sed '1s|.*|#DIV/0!|' trace.txt >failed && refuses 'line 1: found "#DIV/0!"' fit failed
}

a_link_or_a_fifo_is_written_through() {
    mkfifo fifo && ln -s real link && "$mcfec" trace --channel vehicular-5 --length 50 --output link || return
    "$mcfec" trace --channel vehicular-5 --length 50 --output fifo &
    cmp fifo real && [[ -p fifo && -L link ]]
}

# With 4 packets in each 10 ms, and with one in every second step. Fades last 4.2 steps, and may seem one longer.
the_fit_is_in_time_whatever_the_rate() {
    make_trace --length 160000 --subframes 4 --seed 5 && survivors trace.txt | packets 2.5 | capture fast -u 5000,5000 &&
        "$mcfec" trace --capture fast --json --output out.txt | tee fit && grep -v '^#' out.txt | cmp - trace.txt && "$mcfec" trace --fit out.txt &&
        "$mcfec" trace 0.0180 0.2401 0.0006 0.7054 1 2 60000 5 0 trace.txt && survivors trace.txt | packets 20 | capture slow -u 5000,5000 &&
        "$mcfec" trace --capture slow --json | tee -a fit &&
        jq -es 'length == 2 and all((.p / 0.018 - 1 | fabs) < 0.15 and 1 / .q > 3.7 and 1 / .q < 5.5 and (.loss_bad / .q - 2.94 | fabs) < 0.4)' fit &&
        "$mcfec" trace --capture slow | grep ' pdu-size=44$'
}

only_what_never_came_is_lost() {
    { seq 1 10 && printf '%s\n' 13 11 11 13 15 && seq 40000 40005 && printf '%s\n' 39999 40007; } | packets | capture c -u 5000,5000 &&
        losses_in c 2>log | tr -d '\n' | grep -x 00000000000101000000010 && grep "restart (1 in all)" log &&
        { seq 1 2000 && yes - | head -5000 && seq 7001 7010; } | packets 1 | capture c -u 5000,5000 && holds "$(losses_in c 2>log | grep -c 1) == 5000" &&
        grep "taken for loss" log && { seq 1 2000 && echo 5 && seq 2001 2100 && seq 7 9 && seq 2101 2200; } | packets 1 | capture c -u 5000,5000 &&
        holds "$(losses_in c | grep -c 1) == 0"
}

# Each 10 ms has 400 packets, and the clock goes back an hour half way.
no_packet_is_left_out_of_the_fit() {
    seq 0 7999 | awk '{ print ($1 % 400 >= 300 && $1 % 400 < 380 ? "-" : $1) }' | packets 0.025 | capture c -u 5000,5000 &&
        editcap -r c early 1-3200 && editcap -t -3600 c late 1-3200 && mergecap -a -w both early late &&
        "$mcfec" trace --capture both --json | tee fit && jq -e '.entries == 8000 and .mean_loss == 0.2 and (.loss_good - 0.2 | fabs) < 0.01' fit
}

a_cut_file_gives_what_it_has() {
    make_trace --length 500 --seed 3 && survivors trace.txt | packets | capture c -u 5000,5000 -F pcap &&
        editcap -s 54 c headers && losses_in headers | cmp - trace.txt && editcap -s 53 c less && refuses "no flow" "$mcfec" trace --capture less &&
        head -c -5 c | losses_in - 2>log | cmp - <(head -499 trace.txt) && grep "only the first $(($(grep -c 0 trace.txt) - 1)) frames" log
}

# The noise has an SSRC for each packet, and more of them than are kept in mind.
several_flows_are_listed() {
    make_trace --length 500 --seed 3 && survivors trace.txt | packets | capture a -4 10.0.0.1,239.1.2.3 -u 4000,5000 &&
        { echo - && seq 300; } | packets 10 "" 2 | capture b -6 fd00::1,ff3e::1 -u 4000,5002 &&
        seq 110000 | awk '{ printf "1000000002.0\n000000 80 60 00 00 00 00 00 00 01 %02x %02x %02x\n", $1 / 65536, $1 / 256 % 256, $1 % 256 }' |
        capture noise -u 1,1 && mergecap -F pcap -w c a b noise && ! "$mcfec" trace --capture c --json >list &&
        jq -e --argjson lost "$(grep -c 1 trace.txt)" 'map([.to, .received, .lost]) == [["239.1.2.3:5000", 500 - $lost, $lost], ["[ff3e::1]:5002", 300, 0]]' list &&
        losses_in c --flow 1 | cmp - trace.txt && refuses "from 1 to 2" "$mcfec" trace --capture c --flow 3
}

# The media is encrypted if it can be, and has trailers. Its two flows are under one code.
tshark_counts_the_same_losses_on_a_live_link() {
    local dump srtp=() received lost

    has_srtp && srtp=(--encrypt)
    make_hosts || return
    "${near[@]}" dumpcap -q -i any -f udp -w - >c 2>capture.log &
    dump=$!
    await File: capture.log && "${near[@]}" "$mcfec" send test --to 127.0.0.1:$port --sdp session.sdp --duration 2 --channel vehicular-10 "${srtp[@]}" &&
        sleep 0.5 && kill -INT $dump && wait $dump || return
    losses_in c --sdp session.sdp >both.txt
    "$mcfec" trace --capture c --json | jq -r '.[] | "\(.ssrc) \(.received) \(.lost)"' | sort | tee ours
    tshark -r c -q -z rtp,streams -d udp.port==$port,rtp -d udp.port==$((port + 2)),rtp |
        sed -nE 's/.* (0x[0-9A-F]{8}) .* ([0-9]+) +([0-9]+) \(.*/\L\1 \2 \3/p' | sort | diff - ours && holds "$(grep -vc ' 0$' ours) == 2" &&
        read -r received lost < <(awk '{ received += $2; lost += $3 } END { print received, lost }' ours) &&
        holds "$(grep -c 0 both.txt) == $received && ($(grep -c 1 both.txt) / $lost - 1) ^ 2 < 0.25 ^ 2"
}

# protect ENCODER: 1,000 frames of bare H.264 in 5 s. Leaves a line of time and hex for each packet in `source` and `repair`.
protect() {
    # shellcheck disable=SC2086
    gst-launch-1.0 -v videotestsrc num-buffers=1000 pattern=ball ! video/x-raw,format=I420,width=96,height=96,framerate=200/1 \
        ! x264enc tune=zerolatency threads=1 key-int-max=20 bitrate=400 ! $1 name=enc ! identity name=source silent=false ! filesink location=source.bin async=false \
        enc.fec_0 ! identity name=repair silent=false ! filesink location=repair.bin async=false >sent || return
    for flow in source repair; do
        sed -nE "s/.*chain.*\($flow:sink\) \(([0-9]+) bytes, dts: [^,]*, pts: [0-9]+:00:([0-9.]+).*/\1 \2/p" sent |
            awk -v bytes="od -An -v -tx1 -w1 $flow.bin" '{ printf "%.6f", 1e9 + $2; for (n = $1; n-- && bytes | getline byte;) printf "%s", byte; print "" }' >$flow
    done
}

# hear SOURCE-CONDITION REPAIR-CONDITION: in awk, which may move $1. Leaves c.
# shellcheck disable=SC2016
hear() {
    local text='{ printf "%.6f\n", $1; $1 = "000000"; print }'

    paste -d' ' source trace.txt | awk "{ lost = \$NF; NF-- } $1 $text" | capture a -u 1,5000 && awk "$2 $text" repair | capture b -u 1,5002 && mergecap -w c a b
}

# describe_fec 'ID; FSSI'
describe_fec() {
    write_sdp 'm=video 5000 udp h264' 'a=fec-source-flow: id=0' 'm=application 5002 UDP/FEC' "a=fec-repair-flow: encoding-id=$1"
}

# data_under_fec_is_traced ENCODER 'ID; FSSI'
# shellcheck disable=SC2016
data_under_fec_is_traced() {
    local outage='$1 < 1e9 + 2 || $1 >= 1e9 + 3.5' sdp=(--sdp session.sdp)

    describe_fec "$2" && make_trace --length 1000 --seed 3 && protect "$1" || return
    hear '!lost' 1 && losses_in c "${sdp[@]}" | cmp - trace.txt && refuses "give mcfec trace --sdp" "$mcfec" trace --capture c &&
        editcap -s 44 c cut && refuses "cut off or fragmented" "$mcfec" trace --capture cut "${sdp[@]}" &&
        hear '!lost' '($1 -= 0.15)' && losses_in c "${sdp[@]}" | cmp - trace.txt &&
        hear '!lost' 0 && refuses "has no repair" "$mcfec" trace --capture c "${sdp[@]}" &&
        hear "$outage" "$outage" && losses_in c "${sdp[@]}" 2>log | uniq -c | xargs | tee runs && grep "an estimate" log && [[ $(<runs) =~ ^400\ 0\ ([0-9]+)\ 1\ 300\ 0$ ]] &&
        holds "(${BASH_REMATCH[1]} / 300 - 1) ^ 2 < 0.15 ^ 2"
}

# First every block falls short of its k, and has too little repair to show it. Then a fade takes two packets on
# each side of a block's end.
the_end_of_a_block_is_lost_only_if_it_was_sent() {
    describe_fec '8; fssi=E:1400,S:0,m:8' && seq 1000 | awk '{ print ($1 % 100 >= 49 && $1 % 100 <= 52) }' >trace.txt &&
        protect 'blockfecenc k=120' && hear 1 'NR % 20 == 0' && holds "$(losses_in c --sdp session.sdp | wc -l) == 1000" &&
        protect 'blockfecenc k=10 n=11' && hear '!lost' 1 && losses_in c --sdp session.sdp | cmp - trace.txt
}

# shellcheck disable=SC2016
what_else_is_in_a_capture_is_no_loss() {
    local sdp=(--sdp session.sdp)

    describe_fec '10; fssi=E:0' && make_trace --length 1000 --seed 3 && protect 'rlcfecenc symbol-size=32' && hear '!lost' 1 &&
        losses_in c "${sdp[@]}" | cmp - trace.txt && editcap -t 10 c later &&
        mergecap -w both c later && losses_in both "${sdp[@]}" 2>log | cmp - <(cat trace.txt trace.txt) && grep "restart, with no loss (1 in" log &&
        printf '1000000003.0\n000000 01 00 00 00 00 00 00 00\n' | capture stray -u 1,5000 && mergecap -w both c stray &&
        holds "$(losses_in both "${sdp[@]}" | grep -c 1) == $(grep -c 1 trace.txt)" &&
        awk '{ printf "%.6f\n", $1 + 1; $1 = "000000"; print }' source | capture other -4 10.9.9.9,10.2.2.2 -u 1,5000 && mergecap -w both c other &&
        losses_in both "${sdp[@]}" 2>log | cmp - trace.txt && grep "another host" log &&
        describe_fec '1; fssi=Kmax:8192,T:32,P:A' && refuses "do not fit the SDP's code" "$mcfec" trace --capture c "${sdp[@]}" &&
        describe_fec '10; fssi=E:32' && sed -i s/500/600/ session.sdp && refuses "no packet to port 6000" "$mcfec" trace --capture c "${sdp[@]}"
}

mistakes_are_named() {
    seq 20 | packets | capture short -u 5000,5000 && seq 20 | packets | capture radio -l 105 && cp short kept &&
        refuses "pcap or pcapng" "$mcfec" trace --capture "$mcfec" && refuses "No such file" "$mcfec" trace --capture none &&
        refuses "its frames are 802.11" "$mcfec" trace --capture radio && refuses "needs 100" "$mcfec" trace --capture short &&
        refuses "overwrite" "$mcfec" trace --capture short --output ./short && refuses "overwrite" "$mcfec" trace --capture - --output ./short <short &&
        cmp short kept && mergecap -w mixed short radio && refuses "no frame can be read" "$mcfec" trace --capture mixed &&
        refuses "is for --capture" "$mcfec" trace --channel none --flow 1 && write_sdp 'm=audio 5000 RTP/AVP 0' &&
        refuses "session.sdp: it has no flow with FEC trailers" "$mcfec" trace --capture short --sdp session.sdp &&
        refuses "overwrite" "$mcfec" trace --capture short --sdp session.sdp --output session.sdp &&
        seq 0 1000 51000000 | packets | capture gaps -u 5000,5000 && refuses "over 50000000 packets" "$mcfec" trace --capture gaps
}

check "a flow is planned for as it was sent" a_flow_is_planned_for_as_it_was_sent
start_check "the way from a capture to a plan is shown" the_way_from_a_capture_to_a_plan_is_shown
start_check "every framing gives the same trace" every_framing_gives_the_same_trace
start_check "the fit is in time, whatever the rate" the_fit_is_in_time_whatever_the_rate
start_check "only what never came is lost" only_what_never_came_is_lost
start_check "no packet is left out of the fit" no_packet_is_left_out_of_the_fit
start_check "a cut file gives what it has" a_cut_file_gives_what_it_has
start_check "several flows are listed" several_flows_are_listed
start_check_in_namespaces "tshark counts the same losses on a live link" tshark_counts_the_same_losses_on_a_live_link
start_check "data under RLC is traced" data_under_fec_is_traced rlcfecenc '10; fssi=E:120'
start_check "data under Reed-Solomon is traced" data_under_fec_is_traced blockfecenc '8; fssi=E:1400,S:0,m:8'
start_check "data under Raptor is traced" data_under_fec_is_traced 'blockfecenc scheme=raptor' '1; fssi=Kmax:8192,T:32,P:A'
start_check "the end of a block is lost only if it was sent" the_end_of_a_block_is_lost_only_if_it_was_sent
start_check "what else is in a capture is no loss" what_else_is_in_a_capture_is_no_loss
start_check "mistakes are named" mistakes_are_named
start_check "every tunnel gives tshark's counts" every_tunnel_gives_tsharks_counts
start_check "a clock that leaps, or is past 2038, gives the same fit" odd_clocks_give_the_same_fit
start_check "unlike interfaces are explained" unlike_interfaces_are_explained
start_check "Wireshark's export is a packet list" wiresharks_export_is_a_packet_list
start_check "traces are read as they are meant" traces_are_read_as_they_are_meant
start_check "a link or a FIFO is written through" a_link_or_a_fifo_is_written_through
finish_checks
