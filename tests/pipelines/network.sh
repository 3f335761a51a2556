#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: network.sh MCFEC
# Addresses, routes and reports, and what send and play say of them.
# shellcheck source=tests/pipelines/live.sh
. "$(dirname "$0")/live.sh" "$1"

all_arrives() {
    await_player && holds "$(frames_in out.mkv v) >= 60"
}

# count_arrivals RULE HOST...: counts the packets that arrive there and match
count_arrivals() {
    "${@:2}" nft "add table inet t; add chain inet t c { type filter hook input priority 0; }; add rule inet t c $1 counter"
}

arrivals() {
    "$@" nft list table inet t | grep -oP 'packets \K[0-9]+'
}

# crosses DESTINATION SED-SCRIPT PLAY-OPTIONS SEND-OPTION...
crosses() {
    local options

    read -ra options <<<"$3"
    start_sender test --duration 2 --to "$1:$port" "${@:4}" && sed -i "$2" session.sdp && start_recorder "${options[@]}" && all_arrives
}

behind_nat() {
    make_hosts && crosses 10.99.0.2 s/10.99.0.2/203.0.113.7/ ''
}

bind_narrows_it() {
    make_hosts && start_sender test --to 10.99.0.2:$port --wait 0 && sed -i s/10.99.0.2/203.0.113.7/ session.sdp &&
        refuses "No packet has come in 5 s. Listening on 127.0.0.1:$port, 127.0.0.1:$((port + 1))," \
            "${near[@]}" "$mcfec" play session.sdp --bind 127.0.0.1 --duration 5.5 && grep firewall refusal.log
}

link_local_multicast_keeps_its_hop_limit() {
    make_hosts && count_arrivals 'ip6 daddr ff02::1234 ip6 hoplimit 7' "${near[@]}" &&
        crosses '[ff02::1234%wire]' "$1" "$2" --ttl 7 && holds "$(arrivals "${near[@]}") > 200"
}

link_local_unicast() {
    make_hosts && refuses "fe80::2 is link-local" "${far[@]}" "$mcfec" send test --to "[fe80::2]:$port" --sdp session.sdp &&
        crosses '[fe80::2%wire]' '' ''
}

multicast_with_no_route_needs_an_interface() {
    make_hosts && refuses "no route to 232.1.2.3: name the interface to send on with --iface" \
        "${far[@]}" "$mcfec" send test --to 232.1.2.3:$port --sdp session.sdp && [[ ! -e session.sdp ]] &&
        crosses 232.1.2.3 '' '--iface wire' --iface wire &&
        refuses "name a network interface" "${near[@]}" "$mcfec" play session.sdp &&
        "${far[@]}" gst-launch-1.0 audiotestsrc num-buffers=1 ! opusenc ! rtpopuspay ! mcfecsink name=out location=session.sdp 2>&1 |
        grep "WARNING.*no route to 232.1.2.3"
}

a_link_that_goes_down_is_named_once() {
    make_hosts && start_sender test --to 10.99.0.2:$port --wait 0 --duration 3 --stats stats.json && await time stats.json &&
        "${far[@]}" ip link set wire down && wait "$sender" && cat send.log &&
        (($(grep -c 'warning: packets cannot be sent: Network is unreachable' send.log) == 1))
}

# reports EXPECTED PLAY-OPTIONS SEND-OPTION...: whether the sender's host hears any UDP
reports() {
    make_hosts && count_arrivals 'iifname wire meta l4proto udp' "${far[@]}" &&
        crosses 232.1.2.3 '' "--iface wire $2" --iface wire --duration 7 --stats stats.json "${@:3}" &&
        holds "($(arrivals "${far[@]}") > 0) == $1"
}

the_sender_learns_the_loss() {
    reports 1 '' --reports --encrypt --scheme none --channel vehicular-20 &&
        tail -1 stats.json | jq -e '.reports > 0 and .loss_before > 0.1 and .loss_after > 0.05 and .srtcp_unauthenticated == 0'
}

a_session_with_no_fec_has_true_counts() {
    write_sdp "m=audio $port RTP/AVP 0" && start_player --timeout 1 --stats stats.json &&
        echo 0000100000 >one-in-ten.txt && stock_send $port "$(stock_audio 100) ! mbmslosssim trace=one-in-ten.txt" &&
        await_player && grep ': 90 received, 0 recovered' summary && tail -1 stats.json | jq -e '.lost == 10 and .loss_before == 0.1 and .loss_after == 0.1'
}

overtaking_repair_is_no_loss() {
    start_sender test --duration 2 --wait 3 && start_relay '' 0:60 2:60 4 && start_player --timeout 1 --stats stats.json && await_player &&
        grep ' 0 recovered' summary && tail -1 stats.json | jq -e '.overtaken > 10 and .loss_before == 0'
}

a_terminal_gets_one_line() {
    local status_line='[0-9] s: [1-9][0-9]+ kbit/s, loss [0-9.]+% before FEC and'

    on_a_terminal "$mcfec" send test --to 127.0.0.1:$port --sdp session.sdp --duration 4 --channel vehicular-5 --framing trailer >sent &
    await v=0 session.sdp && on_a_terminal "$mcfec" play session.sdp --duration 3.5 --output out.mkv >played && wait $! &&
        grep -E "$status_line [0-9.]+% after, delay 480 ms" played && grep -E "$status_line unknown after, delay 5[0-9][0-9] ms" sent &&
        (($(wc -l <played) == 1 && $(wc -l <sent) == 1))
}

# A second link between the hosts, which has no IPv4 address at the near end.
add_bare_link() {
    "${far[@]}" ip link add bare type veth peer name bare netns "${namespaces[1]}" &&
        "${far[@]}" ip address add 10.98.0.1/24 dev bare && "${far[@]}" ip address add 10.98.0.2/24 dev bare &&
        "${far[@]}" ip link set bare up && "${near[@]}" ip link set bare up &&
        echo 0 | "${near[@]}" tee /proc/sys/net/ipv4/conf/{all,bare}/rp_filter >/dev/null
}

# send_tone PACKETS GROUP INTERFACE FROM
send_tone() {
    local words

    read -ra words <<<"$(stock_audio "$1")"
    "${far[@]}" gst-launch-1.0 -q "${words[@]}" ! udpsink host="$2" port=$port multicast-iface="$3" bind-address="$4" auto-multicast=false
}

# hears_only_its_own INTERFACE ADDRESS OTHER-INTERFACE OTHER-ADDRESS: the other link has a listener too.
hears_only_its_own() {
    start_recorder --iface "$1" || return
    "${near[@]}" timeout 3 gst-launch-1.0 -q mcfecsrc location=session.sdp multicast-iface="$3" ! fakesink &
    sleep 0.5 && send_tone 15 239.1.2.3 "$3" "$4" && send_tone 20 239.1.2.3 "$1" "$2" && await_player && grep ' 20 received' summary
}

the_interface_confines_reception() {
    make_hosts && add_bare_link && write_sdp "m=audio $port RTP/AVP 0" 'c=IN IP4 239.1.2.3/1' &&
        hears_only_its_own wire 10.99.0.1 bare 10.98.0.1
}

# filter_admits PACKETS LINE...: 20 come from 10.98.0.1 and 15 from 10.98.0.2, on a link with no address.
filter_admits() {
    make_hosts && add_bare_link && write_sdp "${@:2}" "m=audio $port RTP/AVP 0" 'c=IN IP4 232.1.2.3/1' && start_recorder --iface bare --timeout 2 &&
        send_tone 15 232.1.2.3 bare 10.98.0.2 && send_tone 20 232.1.2.3 bare 10.98.0.1 && await_player && grep " $1 received" summary
}

start_check_in_namespaces "multicast-iface confines reception" the_interface_confines_reception
start_check_in_namespaces "a source filter, after one for IPv6" filter_admits 20 \
    'a=source-filter: incl IN IP6 * 2001:db8::1' 'a=source-filter: incl IN IP4 232.1.2.3 10.98.0.1'
start_check_in_namespaces "a source filter of many sources" filter_admits 20 "a=source-filter: incl IN IP4 * $(echo 10.97.0.{1..30}) 10.98.0.1"
start_check_in_namespaces "a source filter that excludes" filter_admits 15 'a=source-filter: excl IN IP4 232.1.2.3 10.98.0.1'
start_check_in_namespaces "a source filter for another destination" filter_admits 35 'a=source-filter: incl IN IP4 other.example 10.98.0.1'
start_check_in_namespaces "receivers send nothing unasked" reports 0 ''
start_check_in_namespaces "play --reports" reports 1 --reports
with_srtp start_check_in_namespaces "send --reports tells the sender the loss" the_sender_learns_the_loss
start_check_in_namespaces "--bind narrows it, and silence is explained" bind_narrows_it
start_check_in_namespaces "an address behind NAT" behind_nat
start_check_in_namespaces "link-local multicast, with --iface" link_local_multicast_keeps_its_hop_limit '' '--iface wire'
start_check_in_namespaces "link-local multicast, with a zone" link_local_multicast_keeps_its_hop_limit s/1234/\&%wire/ ''
start_check_in_namespaces "link-local multicast, on every link" link_local_multicast_keeps_its_hop_limit '' ''
start_check_in_namespaces "link-local unicast" link_local_unicast
start_check_in_namespaces "multicast with no route" multicast_with_no_route_needs_an_interface
start_check_in_namespaces "a link that goes down is named once" a_link_that_goes_down_is_named_once
start_check "a session with no FEC has true counts" a_session_with_no_fec_has_true_counts
start_check "repair that overtakes is no loss" overtaking_repair_is_no_loss
start_check "a terminal gets one line" a_terminal_gets_one_line
finish_checks
check "an unknown interface is named" refuses 'no network interface "nil0"' "$mcfec" send test --to '[ff02::1%nil0]:5000' --sdp s.sdp
