#!/usr/bin/env bash
# Adds up the producer's numbers. Its input ends with the application, and its node logs its output.
declare -i count=0 sum=0
while IFS='#' read -r _ data; do
	count+=1 sum+=$((16#$data))
done
echo "$count numbers, sum $sum"
