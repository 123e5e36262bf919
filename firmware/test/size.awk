# Reads what size prints for the codec, the whole node and the FD codec, and fails past their limits.
BEGIN {
	split(limits, limit)
	name[1] = "codec with its tables"
	name[2] = "whole node"
	name[3] = "CAN FD codec"
	printf "%-22s %6s %6s %6s %6s\n", "Cortex-M3, -Os, bytes", "flash", "limit", ".data", ".bss"
}
NR > 1 {
	row = NR - 1
	verdict = $1 > limit[row] ? "  TOO LARGE" : $2 + $3 > 0 ? "  HAS GLOBAL STATE" : ""
	printf "%-22s %6d %6d %6d %6d%s\n", name[row], $1, limit[row], $2, $3, verdict
	passed += verdict == ""
}
END { exit passed != 3 }
