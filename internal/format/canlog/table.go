package canlog

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

const maxColumns = 256

var (
	errRow     = errors.New("not a frame: the cells do not match the header")
	errNoTable = errors.New("a table whose columns are not known: give it the columns time_s, id_hex and data by these names, in a header")
)

// table reads the rows of any log whose columns are named. No cell holds a line end, so a spoilt
// row spoils no other.
type table struct {
	dialect
	header     []byte
	separator  byte
	columns    []column
	has        [colByte + 1]bool
	unused     []string // the names of other columns
	statedUnit bool

	// cells holds the current row by meaning. The last takes what lies beyond a frame's bytes.
	cells  [numColumns + 1][]byte
	number [3]byte // the bus in writing

	origin  int64 // in units; it brings the times of a clock that starts anywhere into range
	started bool
	padded  bool // a row has lacked data, and that has been warned of
}

// cell takes one cell, without its quotes and blanks.
func (f *fields) cell(separator byte) []byte {
	end := 0
	if s := bytes.TrimLeft(*f, " "); len(s) > 0 && s[0] == '"' {
		end = len(*f) - len(s) + 1 + bytes.IndexByte(s[1:], '"')
	}
	tail, rest, _ := bytes.Cut((*f)[end:], []byte{separator})
	cell := (*f)[:end+len(tail)]
	*f = rest
	return bytes.Trim(cell, "\"' \t\r\n")
}

// split sets the cells, and reports whether the row has as many as the header asks for.
func (t *table) split(row fields) (ok bool) {
	ok = true
	// A CAN FD frame's bytes go on past the header.
	last := t.columns[len(t.columns)-1]
	for c := last + 1; last >= colByte && c < numColumns && t.cells[c] != nil; c++ {
		t.cells[c] = nil
	}
	for _, c := range t.columns {
		ok = ok && (row != nil || c == colUnused || c >= colByte || c == colData && t.hasLength())
		t.cells[c] = row.cell(t.separator)
		if c != colTime { // pandas may write any whole number as 8.0.
			t.cells[c] = bytes.TrimSuffix(t.cells[c], []byte(".0"))
		}
	}
	for c := last + 1; last >= colByte && c < numColumns && len(row) > 0; c++ {
		t.cells[c] = row.cell(t.separator)
		if len(t.cells[c]) == 0 {
			break
		}
	}
	return ok && (last >= colByte || last == colUnused || isBlank(row))
}

func isBlank(row []byte) bool { return len(bytes.Trim(row, ",;|\"\t\r\n ")) == 0 }

func (t *table) hasLength() bool { return t.has[colLength] || t.has[colCode] }

func (t *table) parse(e *entry, row fields, r *Reader) error {
	if !t.split(row) {
		return errRow
	}
	if t.has[colTime] {
		e.Time, e.HasTime = t.time(t.cells[colTime])
		if !e.HasTime {
			return errTime
		}
	}
	if err := t.bus(e); err != nil {
		return err
	}
	var set [colLength]bool
	for c := colExtended; c <= colESI; c++ {
		cell := t.cells[c]
		set[c] = is(cell, "true", "1", "yes", "wahr")
		if !set[c] && len(cell) > 0 && !is(cell, "false", "0", "no", "falsch") {
			return errRow
		}
	}
	if set[colError] {
		e.Kind = Error
		return nil
	}
	if err := t.id(e, set[colExtended]); err != nil {
		return err
	}
	length := t.cells[colCode]
	if t.has[colLength] && (!set[colRemote] || len(length) == 0) {
		length = t.cells[colLength]
	}
	if set[colRemote] {
		e.Kind, e.Frame.IsRemote = Remote, true
		if len(length) == 0 {
			return nil
		}
		return setLength(&e.Frame, length, 10)
	}
	var data [wire.MaxFDSize + 2]byte // as much as base64 can yield
	size, given, err := t.payload(data[:], length, set[colFD])
	switch {
	case err != nil:
		return err
	case set[colFD] || size > can.MaxDataLength:
		e.Kind, e.FD.Length = FD, uint8(size)
		e.setFDFlags(set[colBRS], set[colESI])
	default:
		e.Frame.Length = uint8(size)
	}
	copy(e.payload(), data[:given])
	if given < size && !t.padded {
		t.padded = true
		r.warn("this row, and maybe later ones, has " + strconv.Itoa(int(given)) + " of its " + strconv.Itoa(int(size)) +
			" data bytes: the rest are taken as zeros, so sizes and periods are right and stuff bits are not")
	}
	return nil
}

// bus sets the channel, and tells a frame that never was on it.
func (t *table) bus(e *entry) error {
	const sent, refused = 128, 192
	e.channel = t.cells[colBus]
	if n, ok := number(e.channel, 10); ok && t.echoes && n >= sent && n < 256 {
		e.channel = strconv.AppendUint(t.number[:0], n%(refused-sent), 10)
		if n >= refused {
			return errEvent
		}
	}
	if is(t.cells[colDirection], "txrq") {
		return errEvent
	}
	return nil
}

func (t *table) id(e *entry, extended bool) error {
	if !t.has[colID] {
		return t.j1939(e)
	}
	cell, base := t.cells[colID], t.idBase
	if digits := trimHexPrefix(cell); len(digits) < len(cell) {
		cell, base = digits, 16
	}
	return setID(&e.Frame, cell, base, extended)
}

// j1939 puts an identifier together from its parts.
func (t *table) j1939(e *entry) error {
	const (
		firstBroadcast = 0xF0    // From this PDU format on, a PGN leaves no room for a destination.
		firstMadeUp    = 0x40000 // canboat's own, for the state of a gateway
	)
	priority, ok1 := number(t.cells[colPriority], 10)
	pgn, ok2 := number(t.cells[colPGN], 10)
	source, ok3 := number(t.cells[colSource], 10)
	destination, ok4 := number(t.cells[colDestination], 10)
	addressed := pgn>>8&0xFF < firstBroadcast
	switch {
	case ok2 && pgn >= firstMadeUp:
		return errEvent
	case !ok1 || !ok2 || !ok3 || priority > 7 || source > 0xFF || addressed && (!ok4 || destination > 0xFF):
		return errID
	case addressed:
		pgn = pgn&^0xFF | destination
	}
	e.Frame.ID, e.Frame.IsExtended = uint32(priority<<26|pgn<<8|source), true
	if size, _ := number(t.cells[colLength], 10); size > can.MaxDataLength {
		return errJoined
	}
	return nil
}

// scientific reads Python's 1e-05 and NumPy's long numbers, but not the 1.7E+15 to which a spreadsheet has rounded a time.
func (t *table) scientific(cell string) (time.Duration, bool) {
	mantissa, exponent, _ := strings.Cut(cell, "e")
	_, places, _ := strings.Cut(mantissa, ".")
	power, _ := strconv.Atoi(exponent)
	value, err := strconv.ParseFloat(cell, 64)
	exact := power < 0 || math.Pow10(power-len(places))*float64(t.unit) <= float64(time.Millisecond)
	value = math.Round(value * float64(t.unit))
	return time.Duration(value), err == nil && exact && math.Abs(value) < float64(latest)
}

func (t *table) time(cell []byte) (time.Duration, bool) {
	switch {
	case bytes.IndexByte(cell, ':') >= 0:
		return dateTime(cell)
	case bytes.ContainsAny(cell, "eE"):
		return t.scientific(strings.ToLower(strings.Replace(string(cell), ",", ".", 1)))
	case t.unit == time.Second:
		return seconds(cell)
	}
	digits, negative := bytes.CutPrefix(cell, []byte("-"))
	var fraction time.Duration
	if i := bytes.IndexAny(digits, ".,"); i > 0 {
		last, ok := seconds(digits[i-1:])
		if !ok {
			return 0, false
		}
		digits, fraction = digits[:i], last%time.Second*t.unit/time.Second
	}
	unsigned, err := strconv.ParseUint(string(digits), 10, 64)
	ticks, most := int64(unsigned), int64(latest/t.unit) // Some writers print a negative time as unsigned.
	if negative {
		ticks, fraction = -ticks, -fraction
	}
	if err == nil && !t.started && (ticks >= most || ticks <= -most) {
		t.origin = ticks
	}
	t.started, ticks = t.started || err == nil, ticks-t.origin
	return time.Duration(ticks)*t.unit + fraction, err == nil && ticks < most && ticks > -most
}
