#!/usr/bin/env bash
# Five sites in network namespaces, over TLS, by the commands in docs/deployment.md; then a cut link.
# Needs root, `ip`, and `mpyc-tpsi` on the path. The namespaces have no way out of their own bridge.
set -euo pipefail

guide=$(realpath "$(dirname "$0")/../docs/deployment.md")
work=$(mktemp -d)
net=tpsi$$
sites=(0 1 2 3 4)
pids=()

clean_up() {
    for pid in $(jobs -pr); do kill "$pid" 2>/dev/null || true; done
    wait
    for name in bridge "${sites[@]}"; do ip netns delete "$net-$name" 2>/dev/null || true; done
    rm -rf "$work"
}
trap clean_up EXIT

fail() {
    echo "FAILED: $*" >&2
    tail -n 20 "$work"/site*/log >&2
    exit 1
}

# Print the guide's one command that matches a pattern.
from_guide() { grep -m1 "^mpyc-tpsi $1" "$guide"; }

make_network() {
    ip netns add "$net-bridge"
    ip -n "$net-bridge" link add name bridge0 up type bridge
    for i in "${sites[@]}"; do
        ip netns add "$net-$i"
        ip -n "$net-bridge" link add "port$i" type veth peer name eth0 netns "$net-$i"
        ip -n "$net-bridge" link set "port$i" master bridge0 up
        ip -n "$net-$i" address add "192.0.2.1$i/24" dev eth0
        ip -n "$net-$i" link set eth0 up
        ip -n "$net-$i" link set lo up
    done
}

# Site i holds the multiples of i + 2, up to a bound.
make_exports() {
    for i in "${sites[@]}"; do
        { echo name,email; seq -f 'Somebody,user%.0f@example.org' 0 $((i + 2)) "$1"; } \
            >"site$i/export.csv"
    done
}

plaintext_answer() {
    echo element,count,holders
    seq 0 2 "$1" | awk '{
        count = 0; holders = ""
        for (i = 0; i < 5; i++) if ($1 % (i + 2) == 0) holders = holders (count++ ? ";" : "") i
        if (count >= 3) print "user" $1 "@example.org," count "," holders
    }'
}

# Run a command at each site, in the background.
start() {
    for i in "${sites[@]}"; do
        (cd "site$i" && i=$i exec timeout 600 ip netns exec "$net-$i" sh -c "exec $1" >out 2>log) &
        pids[i]=$!
    done
}

expect_status() {
    for i in "${sites[@]}"; do
        status=0
        wait "${pids[i]}" || status=$?
        [[ $status == "$1" ]] || fail "site $i ended with status $status, not $1"
        [[ ! -s site$i/out ]] || fail "site $i wrote to standard output"
        if grep -qv '^mpyc-tpsi: ' "site$i/log"; then fail "site $i printed noise"; fi
    done
}

cd "$work"
make_network
sh -c "$(from_guide certs)" >/dev/null
for i in "${sites[@]}"; do
    mkdir -p "site$i/.config"
    cp .config/mpyc_ca.crt ".config/party_$i".{crt,key} "site$i/.config"
    sed -n '/^```ini/,/^```$/{/^```/!p}' "$guide" >"site$i/.config/sites.ini"
done
run=$(from_guide 'run .*--ssl')

make_exports 20000
start "$(from_guide 'run .*check.csv')"
expect_status 0
start "$run"
expect_status 0
for i in "${sites[@]}"; do
    grep -q 'links are encrypted with TLS' "site$i/log" || fail "site $i did not use TLS"
done
plaintext_answer 20000 | cmp - site0/matches.csv || fail "the result is wrong"
echo "ok: five sites over TLS found the $(($(wc -l <site0/matches.csv) - 1)) right matches"

rm site0/matches.csv
make_exports 400000
sent() { ip netns exec "$net-3" cat /sys/class/net/eth0/statistics/tx_bytes; }
enough=$(($(sent) + 1000000))
start "$run --timeout 10"
until (($(sent) > enough)); do
    kill -0 "${pids[3]}" 2>/dev/null || fail "site 3 ended before its link was cut"
    sleep 0.02
done
ip -n "$net-bridge" link set port3 down
cut=$SECONDS
expect_status 3
for i in 0 1 2 4; do
    [[ $(grep 'error:' "site$i/log") == 'mpyc-tpsi: error: party 3 went silent until the timeout' ]] ||
        fail "site $i did not name party 3"
done
[[ -z $(find site? -name matches.csv -o -name '*.tmp') ]] || fail "a partial result is left"
for i in "${sites[@]}"; do
    [[ -z $(ip netns pids "$net-$i") ]] || fail "a process is left at site $i"
done
echo "ok: all sites ended cleanly, $((SECONDS - cut)) s after a link was cut with --timeout 10"
