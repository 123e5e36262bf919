#!/usr/bin/env bash
# Plays the example through on a virtual bus, with mserver and nnode from PATH.
# SCHED_DEADLINE needs root or CAP_SYS_NICE; without it the application is denied, with that reason.
set -euo pipefail
cd "$(dirname "$0")"
run=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$run"' EXIT
bus=unix:$run/can.sock

await() {
	for _ in {1..600}; do
		grep -hs "$1" "$run/$2.log" && return
		sleep 0.05
	done
	cat "$run"/*.log >&2
	return 1
}

mserver bus "$bus" --bitrate 500k >"$run/bus.log" 2>&1 &
await 'bus is up' bus >/dev/null
mserver run network.yaml --bus "$bus" >"$run/master.log" 2>&1 &
for node in sensor display; do
	nnode run network.yaml --node $node --bus "$bus" --jobs jobs.yaml --generate \
		--control "$run/$node.sock" >"$run/$node.log" 2>&1 &
done
await joined sensor >/dev/null
await joined display >/dev/null

echo '== a request that is too large'
nnode reserve --control "$run/sensor.sock" --id 0x300 --size 8 --period 400us || true
echo '== the application'
nnode launch counter --control "$run/sensor.sock" --wait
await 'a job says' display | grep -o '[0-9]* numbers, sum [0-9]*'
