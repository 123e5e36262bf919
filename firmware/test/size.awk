# Reads what size prints for some files, and fails past their limits. rows is NAME=LIMIT for each
# file, with | between them.
BEGIN {
	count = split(rows, row, "|")
	printf "%-24s %6s %6s %6s %6s\n", "Cortex-M3, -Os, bytes", "flash", "limit", ".data", ".bss"
}
NR > 1 {
	split(row[NR - 1], part, "=")
	verdict = $1 > part[2] + 0 ? "  TOO LARGE" : $2 + $3 > 0 ? "  HAS GLOBAL STATE" : ""
	printf "%-24s %6d %6d %6d %6d%s\n", part[1], $1, part[2], $2, $3, verdict
	passed += verdict == ""
}
END { exit passed != count }
