#!/usr/bin/env bash
# Twelve parties in network namespaces, by the commands and files in docs/deployment.md: all leading,
# one absent, and each able to reach only the relay. Then the relay restarts, and a link is cut, during
# runs. In the end, one has a scheduler and two workers on other hosts, as in docs/clusters.md, and loses
# a worker. Needs root, `ip`, and `mpyc-tpsi`, `twist` and `dask` on the path. The namespaces have no way
# out of their own bridge.
set -euo pipefail

guide=$(realpath "$(dirname "$0")/../docs/deployment.md")
clusters=$(dirname "$guide")/clusters.md
programs=$(dirname "$(command -v mpyc-tpsi)")
work=$(mktemp -d)
net=tpsi$$
parties=({0..11})
present=(0 1 2 3 4 6 7 8 9 10 11)
pids=()

clean_up() {
    for name in host scheduler worker{1,2} "${parties[@]}" bridge; do
        for pid in $(ip netns pids "$net-$name" 2>/dev/null); do kill "$pid" 2>/dev/null || true; done
        ip netns delete "$net-$name" 2>/dev/null || true
    done
    wait
    rm -rf "$work"
}
trap clean_up EXIT

fail() {
    echo "FAILED: $*" >&2
    tail -n 20 "$work"/*/*log >&2
    exit 1
}

# Print the guide's first line that matches a pattern, as it is for a party.
line() { grep -m1 "^$1" "$guide" | sed "s/-I east/-I p$2/"; }
# Print the guide's block of code that starts with a line that matches a pattern.
block() { sed -n "/^$1/,/^\`\`\`/{/^\`\`\`/!p}" "$guide"; }
among() { [[ " ${*:2} " == *" $1 "* ]]; }
inside() { ip netns exec "$net-$1" "${@:2}"; }

await() {
    for _ in {1..9000}; do
        if "$@"; then return; fi
        sleep 0.02
    done
    fail "waited in vain for: $*"
}

add_machine() {
    ip netns add "$net-$1"
    ip -n "$net-bridge" link add "port$1" type veth peer name eth0 netns "$net-$1"
    ip -n "$net-bridge" link set "port$1" master bridge0 up
    ip -n "$net-$1" address add "$2/24" dev eth0
    ip -n "$net-$1" link set eth0 up
    ip -n "$net-$1" link set lo up
}

make_network() {
    ip netns add "$net-bridge"
    ip -n "$net-bridge" link add name bridge0 up type bridge
    add_machine host 192.0.2.100
    for i in "${parties[@]}"; do
        add_machine "$i" "192.0.2.$((10 + i))"
        ip -n "$net-bridge" link set "port$i" type bridge_slave isolated on
    done
}

make_job() {
    local i
    block 'version = ' | sed '/^\[\[party/,$d; s/^min-parties.*/min-parties = 7/; s/^timeout.*/timeout = 15/'
    for i in "${parties[@]}"; do cat "party$i/table"; done
}

host_listens() { [[ -n $(inside host ss -Hltn "sport = $1") ]]; }

start_relay() {
    inside host sh -c "exec $(line ExecStart=/srv/relay 0 | sed 's|.*/bin/||')" >>host/log 2>&1 &
    await host_listens 4001
}

# Party i holds those of the first so many addresses whose numbers are multiples of i + 2.
make_exports() {
    for i in "${present[@]}" "${@:2}"; do
        seq 0 $((i + 2)) "$1" | awk 'BEGIN { print "seen,address" }
            { printf "today,2001:db8::%x:%x\n", 1 + $1 / 65536, $1 % 65536 }' >"party$i/export.csv"
    done
}

# Arguments: the number of addresses, the leader, and the parties that take part.
plaintext_answer() {
    echo element,count,holders
    seq 0 $(($2 + 2)) "$1" | awk -v parties="${*:3}" '{
        count = 0; holders = ""; n = split(parties, party)
        for (k = 1; k <= n; k++)
            if ($1 % (party[k] + 2) == 0) holders = holders (count++ ? ";" : "") "p" party[k]
        if (count >= 3) printf "2001:db8::%x:%x,%d,%s\n", 1 + $1 / 65536, $1 % 65536, count, holders
    }'
}

# Start the guide's check or run, with more options, or its nightly script, at each party that is present.
start() {
    rm -f party*/matches*.csv
    for i in "${present[@]}"; do
        command=./nightly.sh
        [[ $1 == nightly ]] || command="$(line "mpyc-tpsi $1 " "$i") ${*:2}"
        (cd "party$i" && exec timeout 600 ip netns exec "$net-$i" sh -c "exec $command" >out 2>log) &
        pids[i]=$!
    done
}

expect_status() {
    for i in "${@:2}"; do
        status=0
        wait "${pids[i]}" || status=$?
        [[ $status == "$1" ]] || fail "party $i ended with status $status, not $1"
        if grep -qv '^mpyc-tpsi: ' "party$i/log"; then fail "party $i printed noise"; fi
    done
}

# Arguments: the number of addresses, the words for the missing, and the parties that take part.
expect_results() {
    expect_status 0 "${@:3}"
    for i in "${@:3}"; do
        [[ ! -s party$i/out ]] || fail "party $i wrote to standard output"
        grep -qF "went on without $2," "party$i/log" || fail "party $i did not name the missing"
        plaintext_answer "$1" "$i" "${@:3}" | cmp - "party$i"/matches*.csv ||
            fail "the result of party $i is wrong"
    done
}

# Start a scheduler and two workers, which have no route to the other parties.
start_cluster() {
    local guide=$clusters
    mkdir dask
    (cd dask && mpyc-tpsi certs 2 >/dev/null)
    block 'export DASK' | sed "s|/srv/dask|$work/dask/.config|" >dask/settings
    add_machine scheduler 192.0.2.50
    inside scheduler sh -c ". dask/settings; exec $(line 'dask scheduler' 0)" 2>dask/log &
    for k in 1 2; do
        add_machine "worker$k" "192.0.2.$((50 + k))"
        for i in 11 12 100; do ip -n "$net-worker$k" route add unreachable "192.0.2.$i"; done
        inside "worker$k" sh -c ". dask/settings; exec $(line 'dask worker' 0)" 2>"dask/$k.log" &
        await grep -qs 'Registered to' "dask/$k.log"
    done
    on_cluster=". $work/dask/settings; exec $(line 'mpyc-tpsi run /srv' 0 | sed 's|/srv/||')"
}

# Start parties 0 to 2, with party 0 on its cluster.
start_on_cluster() {
    rm -f party*/matches*.csv
    for i in 0 1 2; do
        command="exec $(line 'mpyc-tpsi run ' "$i")"
        ((i)) || command="$on_cluster --column address"
        command="$command --leaders 0"
        (cd "party$i" && exec timeout 1800 ip netns exec "$net-$i" sh -c "$command" >out 2>log) &
        pids[i]=$!
    done
}

sent() { inside "$1" cat /sys/class/net/eth0/statistics/tx_bytes; }
has_sent() { (($(sent "$1") > $2)); }

cut_during_run() {
    await has_sent "$1" $(($(sent "$1") + 500000))
    ip -n "$net-bridge" link set "port$1" down
    cut=$SECONDS
}

cd "$work"
make_network
mkdir host
for i in "${parties[@]}"; do
    mkdir -p "party$i/venv"
    ln -s "$programs" "party$i/venv/bin"
    (cd "party$i" && sh -c "$(line 'mpyc-tpsi identity' "$i" | sed "s/east/p$i/")" >table)
    block '#!.bin.sh' | sed "s/-I east/-I p$i/" >"party$i/nightly.sh"
    chmod +x "party$i/nightly.sh"
done
for i in "${parties[@]}"; do make_job >"party$i/consortium.toml"; done
start_relay

make_exports 6000
start check
expect_status 0 "${present[@]}"
start "check --connect" --timeout 30
expect_status 3 "${present[@]}"
for i in "${present[@]}"; do
    [[ $(grep -c 'the same version and terms' "party$i/out") == 10 ]] &&
        grep -q '^party 5 (p5) ' "party$i/out" || fail "party $i misreports its links"
done
start run
expect_results 6000 "party 5 (p5)" "${present[@]}"
for i in "${present[@]}"; do
    grep -q 'links are encrypted with TLS' "party$i/log" || fail "party $i did not use TLS"
done
echo "ok: 11 of 12 parties found their $(cat party*/matches.csv | grep -c ::) right matches," \
    "with $(sent host) bytes sent by the relay"

start run --timeout 45 # the relay can be slow to start
await has_sent host $(($(sent host) + 5000000))
kill -KILL $(ip netns pids "$net-host")
sleep 1
start_relay
expect_results 6000 "party 5 (p5)" "${present[@]}"
echo "ok: they found the same although the relay restarted during the run"

make_exports 30000 5
start nightly
cut_during_run 0
expect_results 30000 "party 0 (p0) and party 5 (p5)" "${present[@]:1}"
expect_status 3 0
grep -q '"5": "party 5 did not come' party1/summary-*.json || fail "the summary lacks a reason"
echo "ok: 10 parties had the right matches $((SECONDS - cut)) s after party 0's link was cut"

ip -n "$net-bridge" link set port0 up
present=("${parties[@]}")
start run --min-parties 12
cut_during_run 3
expect_status 3 "${present[@]}"
for i in "${present[@]}"; do
    among "$i" 3 || grep -q 'error: party 3 (p3) went silent until the timeout or deadline' "party$i/log" ||
        fail "party $i did not name party 3"
    [[ -z $(ip netns pids "$net-$i") ]] || fail "a process is left at party $i"
done
[[ -z $(find party* -name 'matches*' -o -name '*.tmp') ]] || fail "a partial result is left"
echo "ok: needing all 12, all ended cleanly $((SECONDS - cut)) s after party 3's link was cut"

present=(0 1 2)
for i in "${present[@]}"; do
    make_job | sed '/^name = "p3"/,$d; s/^min-parties.*/min-parties = 3/' | sed '$d' >"party$i/consortium.toml"
done
make_exports 4400000 # so that there are three shards
mkdir party0/parts
tail -n +2 party0/export.csv | split -d -l 600000 --filter 'sed "1i seen,address" >$FILE.csv' - party0/parts/
head -n 1000 party0/export.csv >party0/parts/again.csv
start_cluster
start_on_cluster
expect_status 0 0 1 2
grep -q '2,200,001 items (999 duplicates.* 5 parts on 2 workers' party0/log || fail "the cluster misread"
plaintext_answer 4400000 0 0 1 2 | cmp - party0/matches.csv || fail "the cluster's result is wrong"
echo "ok: a cluster on three more hosts found the $(grep -c :: party0/matches.csv) right matches"

start_on_cluster
await has_sent 0 $(($(sent 0) + 5000000))
ip -n "$net-bridge" link set portworker1 down
cut=$SECONDS
expect_status 1 0
expect_status 3 1 2
grep -q "error: this party's cluster has lost .*192.0.2.51" party0/log || fail "no worker is named"
[[ ! -e party0/matches.csv ]] || fail "a partial result is left"
echo "ok: all ended cleanly $((SECONDS - cut)) s after a worker's link was cut"
