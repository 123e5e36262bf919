package canlog

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/servercan/servercan/wire"
)

// column is what a column of a table means.
type column uint8

const (
	colUnused column = iota
	colTime
	colBus
	colDirection
	colID
	colPriority // This and the next three are the parts of a J1939 identifier.
	colPGN
	colSource
	colDestination
	colExtended
	colRemote
	colError
	colFD
	colBRS
	colESI
	colLength
	colCode // a length or its code; colLength goes before it
	colData
	colByte // the first data byte, which the others follow

	numColumns = colByte + wire.MaxFDSize
)

// columnNames has each column's names in lower case, with only their letters and digits.
var columnNames = [colByte][]string{
	colTime:        {"time", "timestamp", "timestamps", "timestampepoch", "datetime", "abstime", "timeoffset", "ts", "t"},
	colBus:         {"bus", "channel", "buschannel", "canbus", "busid", "channelid", "chan", "chn", "ch", "interface", "iface", "network"},
	colDirection:   {"dir", "direction", "rxtx", "txrx"},
	colID:          {"id", "canid", "arbitrationid", "arbid", "identifier", "messageid", "msgid", "frameid", "addr", "address"},
	colPriority:    {"prio", "priority"},
	colPGN:         {"pgn"},
	colSource:      {"src", "source"},
	colDestination: {"dst", "dest", "destination"},
	colExtended:    {"extended", "ext", "ide", "isextended", "isextendedid", "extendedid"},
	colRemote:      {"remote", "rtr", "isremote", "isremoteframe"},
	colError:       {"error", "err", "iserror", "iserrorframe"},
	colFD:          {"fd", "edl", "fdf", "isfd", "canfd"},
	colBRS:         {"brs", "bitrateswitch"},
	colESI:         {"esi", "errorstateindicator"},
	colLength:      {"len", "length", "datalength", "datalen", "messagelength", "size"},
	colCode:        {"dlc"},
	colData:        {"data", "databytes", "payload", "bytes", "message"},
}

// dialect is what a tool leaves unsaid in its tables.
type dialect struct {
	format Format
	marks  []string      // the names that tell it
	unit   time.Duration // of a time; 0 if unknown
	idBase uint8         // of an identifier without 0x; 0 if unknown
	base64 bool
	echoes bool // bus 128+n is what the logger sent on bus n, and 192+n what it refused to send
}

// dialects ends with the one that every table is of.
var dialects = []dialect{
	{format: SavvyCSV, marks: []string{"timestamp", "id", "extended", "d1"}, unit: time.Microsecond, idBase: 16},
	{format: PythonCSV, marks: []string{"arbitrationid", "extended", "data"}, unit: time.Second, idBase: 16, base64: true},
	{format: canedgeCSV, marks: []string{"timestampepoch", "id"}, unit: time.Second, idBase: 16},
	{format: pandaCSV, marks: []string{"bus", "messageid", "message"}, unit: time.Second, echoes: true},
	{format: cabanaCSV, marks: []string{"time", "addr", "bus", "data"}, unit: time.Second, echoes: true},
	{format: canboat, marks: []string{"prio", "pgn", "src", "dst"}, unit: time.Second},
	{format: otherCSV},
}

// canboatHeader names the columns of canboat's logs, which have no header.
const canboatHeader = "time,prio,pgn,src,dst,len,d1"

var (
	canboatRow = regexp.MustCompile(`^"?\d[^,;\t]*(?:,\d+"?)?[,;\t]\s*"?[0-7](?:"?[,;\t]\s*"?\d+){4}"?[,;\t]\s*"?[[:xdigit:]]{1,2}\b`)
	byteName   = regexp.MustCompile(`^(?:d|b|db|byte|data|databyte)(\d\d?)(?:hex)?$`)
	notInName  = regexp.MustCompile(`[^\pL\d]`)
)

// What may follow the name of a time, and of an identifier.
var (
	timeUnits = map[string]time.Duration{
		"s": time.Second, "sec": time.Second, "seconds": time.Second,
		"ms": time.Millisecond, "msec": time.Millisecond, "millis": time.Millisecond, "milliseconds": time.Millisecond,
		"us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "usec": time.Microsecond, "micros": time.Microsecond, "microseconds": time.Microsecond,
		"ns": time.Nanosecond, "nanoseconds": time.Nanosecond,
	}
	idBases = map[string]uint8{"hex": 16, "dec": 10, "decimal": 10}
)

// meaning returns the column that a name stands for, and the unit or base that the name ends in.
func meaning(name string) (_ column, suffix string) {
	for end := len(name); end >= 0 && name != "" && len(name)-end <= len("milliseconds"); end-- {
		stem, suffix := name[:end], name[end:]
		c := column(max(slices.IndexFunc(columnNames[:], func(names []string) bool { return slices.Contains(names, stem) }), 0))
		switch {
		case (c == colTime || stem == "") && timeUnits[suffix] != 0:
			return colTime, suffix
		case c != colUnused && suffix == "", c == colID && idBases[suffix] != 0, c == colData && suffix == "hex":
			return c, suffix
		}
	}
	return colUnused, ""
}

// separatorOf returns the separator that a line has most of.
func separatorOf(line []byte) byte {
	if line[0] == ';' { // or else it is a comment of a TRC file
		return ';'
	}
	return slices.MaxFunc([]byte(",;\t|"), func(a, b byte) int { return bytes.Count(line, []byte{a}) - bytes.Count(line, []byte{b}) })
}

// newTable returns the table that begins with this line, or nil if the line is no header of one.
func newTable(line fields) *table {
	t := &table{header: bytes.Clone(bytes.TrimSpace(line)), separator: separatorOf(line)}
	var names []string
	var stated dialect
	firstByte := -1
	for len(line) > 0 && len(t.columns) < maxColumns {
		written := line.cell(t.separator)
		name := notInName.ReplaceAllString(strings.ToLower(string(bytes.ReplaceAll(written, []byte("\xB5s"), []byte("us")))), "")
		c, suffix := meaning(name)
		if match := byteName.FindStringSubmatch(name); match != nil {
			n, _ := strconv.Atoi(match[1])
			if firstByte < 0 || n < firstByte {
				firstByte = n
			}
			c = colByte + column(n)
		} else if c == colUnused || t.has[c] {
			c = colUnused
			if name != "" {
				t.unused = append(t.unused, excerpt(string(written)))
			}
		} else {
			t.has[c], stated.unit, stated.idBase = true, cmp.Or(stated.unit, timeUnits[suffix]), cmp.Or(stated.idBase, idBases[suffix])
		}
		names, t.columns = append(names, name), append(t.columns, c)
	}
	for i, c := range t.columns {
		if c >= colByte {
			t.columns[i], t.has[colByte] = min(c-column(firstByte), numColumns), true
		}
	}
	hasID := t.has[colID] || t.has[colPriority] && t.has[colPGN] && t.has[colSource]
	if !hasID || !t.has[colData] && !t.has[colByte] && !t.has[colLength] && !t.has[colCode] {
		return nil
	}
	t.dialect = dialects[slices.IndexFunc(dialects, func(d dialect) bool {
		return !slices.ContainsFunc(d.marks, func(mark string) bool { return !slices.Contains(names, mark) })
	})]
	t.statedUnit, t.unit, t.idBase = stated.unit != 0, cmp.Or(stated.unit, t.unit), cmp.Or(stated.idBase, t.idBase)
	return t
}

// headlessTable returns the table that has this line for its first row, or nil.
func headlessTable(line []byte) *table {
	if !canboatRow.Match(line) {
		return nil
	}
	t := newTable(fields(canboatHeader))
	t.separator = separatorOf(line)
	return t
}

// settle infers from the first rows what the header does not say, and warns of each guess.
func (t *table) settle(rows [][]byte, r *Reader) error {
	var times []float64
	var fractions, ids, inHex int
	for _, row := range rows {
		t.split(row)
		stamp, id := t.cells[colTime], t.cells[colID]
		if at, err := strconv.ParseFloat(strings.Replace(string(stamp), ",", ".", 1), 64); err == nil {
			times = append(times, at)
			if bytes.ContainsAny(bytes.TrimSuffix(stamp, []byte(".0")), ".,") {
				fractions++
			}
		}
		if isNumber(id, 16) {
			ids++
			if !isNumber(id, 10) || len(id) > 1 && id[0] == '0' {
				inHex++
			}
		}
	}
	if len(t.unused) > 0 {
		r.warn("columns that are not used: " + strings.Join(t.unused[:min(len(t.unused), 8)], ", "))
	}
	if t.idBase == 0 && ids > 0 && inHex == 0 {
		t.idBase = 10
		r.warn("the identifiers have only decimal digits, and are read as decimal; if they are hex, name their column id_hex")
	}
	t.idBase = cmp.Or(t.idBase, 16)
	if t.statedUnit || len(times) == 0 {
		t.unit = cmp.Or(t.unit, time.Second)
		return nil
	}
	const remedy = "name their column time_s, time_ms, time_us or time_ns"
	unit := likelyUnit(t.unit, times, 2*fractions > len(times))
	if unit == 0 {
		return fmt.Errorf("line %d: the times are whole numbers of no stated unit: %s", r.line, remedy)
	} else if unit != t.unit {
		r.warn(fmt.Sprintf("the times are read in units of %v; if that is wrong, %s", unit, remedy))
	}
	t.unit = unit
	return nil
}

// likelyUnit returns the unit of some times, or 0. usual is that of their dialect, or 0.
func likelyUnit(usual time.Duration, times []float64, fractions bool) time.Duration {
	if usual == time.Microsecond {
		// Scripts put seconds under SavvyCAN's header. No bus has a frame in each microsecond.
		if fractions && slices.Max(times)-slices.Min(times) < float64(len(times)) {
			return time.Second
		}
		return usual
	}
	for _, unit := range []time.Duration{time.Millisecond, time.Microsecond, time.Nanosecond} {
		const year2001, year2039 = 1e9, 2.2e9
		if sinceEpoch := times[0] * unit.Seconds(); sinceEpoch > year2001 && sinceEpoch < year2039 {
			return unit
		}
	}
	if fractions {
		return time.Second
	}
	return usual
}
