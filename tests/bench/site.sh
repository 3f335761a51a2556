#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Usage: site.sh MCFEC
# The site of docs/guides/national-site.md in network namespaces, with that page's settings: a relay,
# two gateways, and a standby that takes the first over. It needs root.
set -eu
mcfec=$(realpath "$1")
guide=$(realpath "$(dirname "$0")/../../docs/guides/national-site.md")
stream=$(realpath "$(dirname "$0")/bearer_stream.py")
hosts=(switch relay gw1 gw2 standby)
scratch=$(mktemp -d)
cd "$scratch"

# power_off HOST
power_off() {
    ip netns pids "mcfec-$1-$$" | xargs -r kill -KILL 2>/dev/null || true
}

clean_up() {
    for host in "${hosts[@]}"; do
        power_off "$host"
        ip netns del "mcfec-$host-$$"
    done
    rm -rf "$scratch"
}
trap clean_up EXIT

# on HOST COMMAND...
on() {
    ip netns exec "mcfec-$1-$$" "${@:2}"
}

# plug_in HOST ADDRESS
plug_in() {
    on switch ip link add "$1" up master site type veth peer name eth0 netns "mcfec-$1-$$"
    printf '%s\n' 'link set lo up' "address add $2/24 dev eth0" 'link set eth0 up' | on "$1" ip -batch -
}

# certify NAME [CA]
certify() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout "$1.key" -out "$1.pem" \
        -subj "/CN=$1.example.org" -addext "subjectAltName=DNS:$1.example.org" ${2:+-CA "$2.pem" -CAkey "$2.key"} 2>/dev/null
}

# from_guide LANGUAGE: its block of that kind, with files in this folder
from_guide() {
    awk -v fence="\`\`\`$1" '/^```/ { inside = $0 == fence; next } inside' "$guide" |
        sed -E "s#/(etc/mcfec|etc/freeDiameter|srv/gw1)/#$scratch/#g"
}

mb2() {
    on relay "$mcfec" mb2 --to 10.0.0.5:5868 --peer relay.example.org --origin-host mcs1.example.org \
        --tls-cert mcs1.pem --tls-key mcs1.key --tls-ca ca.pem "$@"
}

# persist COMMAND...: until it works, for up to 30 s
persist() {
    local until=$((SECONDS + 30))

    until "$@" 2>last-error; do
        ((SECONDS < until)) || { tail last-error ./*.log >&2 && exit 1; }
        sleep 0.1
    done
}

both_give_tmgis() {
    mb2 allocate | jq -r '.tmgis[0][:1]' >>shards && [[ $(sort -u shards | xargs) == "1 2" ]]
}

for host in "${hosts[@]}"; do ip netns add "mcfec-$host-$$"; done
on switch ip link add site up type bridge
plug_in relay 10.0.0.5 && plug_in gw1 10.0.0.21 && plug_in gw2 10.0.0.12 && plug_in standby 10.0.0.22
certify ca && for name in relay gw1 gw2 mcs1; do certify "$name" ca; done

from_guide json >gw1.json
sed 's/gw1/gw2/g; s/10\.0\.0\.11/10.0.0.12/g; s/"10000062f210-1/"20000062f210-2/; s/state\.json/state2.json/' gw1.json >gw2.json
from_guide conf >relay.conf && echo mcs1.example.org >servers.conf
# With no systemd in a namespace, this stands for systemctl.
printf '#!/bin/sh\nexec "%s" gateway --config "%s/gw1.json" >>"%s/gw1.log" 2>&1\n' "$mcfec" "$scratch" "$scratch" >start
chmod +x start
from_guide keepalived | sed "s#notify_master .*#notify_master \"$scratch/start\"#; /notify_[bfs]/d" >keepalived.conf

start_keepalived() {
    on "$1" keepalived --vrrp --dont-fork --log-console --no-syslog --use-file "$scratch/keepalived.conf" \
        --pid "$scratch/$1.pid" --vrrp_pid "$scratch/$1-vrrp.pid" >"keepalived-$1.log" 2>&1 &
    disown
}

start_keepalived gw1
on gw2 "$mcfec" gateway --config gw2.json >gw2.log 2>&1 &
disown
persist grep -q MB2-C gw1.log
start_keepalived standby
on relay freeDiameterd -c relay.conf >relay.log 2>&1 &
disown
persist both_give_tmgis
echo "Both gateways give out TMGIs behind the relay."

mb2 activate --destination-host gw1.example.org --bitrate 1M >bearer.json
on relay /usr/bin/python3 "$stream" "$(jq -r .send_to bearer.json)" 10.0.0.5 12 >gap &
sleep 3
began=$EPOCHREALTIME
on gw1 ip link set eth0 down && power_off gw1
persist mb2 allocate --destination-host gw1.example.org --tmgi "$(jq -r .tmgi bearer.json)" >/dev/null
awk "BEGIN { printf \"The standby refreshes the TMGI through the relay after %.1f s.\n\", $EPOCHREALTIME - $began }"
wait $!
echo "The bearer's media stops for $(<gap) s."
