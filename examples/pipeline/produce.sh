#!/usr/bin/env bash
# Sends the numbers 1 to $1, one in each period, and then ends the application by exiting.
# It starts no other program, since the CPU reservation covers only this process.
declare -i count
printf -v period %d.%06d $((SERVERCAN_PERIOD_US / 1000000)) $((SERVERCAN_PERIOD_US % 1000000))
for ((count = 1; count <= $1; count++)); do
	printf '%s#%04X\n' "$SERVERCAN_ID" "$count"
	read -r -t "$period" # Nothing comes for the first job, so this waits.
done
exit 0
