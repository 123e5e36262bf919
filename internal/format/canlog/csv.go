package canlog

import (
	"bytes"
	"encoding/base64"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/servercan/servercan/wire"
)

var (
	errCSV      = errors.New("not a frame: the cells do not match the header")
	errOtherCSV = errors.New("a table that is not SavvyCAN's or python-can's: give it the columns Time Stamp,ID,Extended,Bus,LEN,D1,...,D8, with times in microseconds")
	errCSVMicro = errors.New("the timestamp is not a whole number of microseconds")
)

type csvColumn uint8

const (
	csvOther csvColumn = iota
	csvTime
	csvID
	csvExtended
	csvRemote
	csvError
	csvBus
	csvLength
	csvData // in base64

	// The columns D1, D2 and so on follow.
	csvColumns
)

var csvNames = map[string]csvColumn{
	"timestamp": csvTime, "id": csvID, "arbitrationid": csvID, "extended": csvExtended, "remote": csvRemote,
	"error": csvError, "bus": csvBus, "len": csvLength, "dlc": csvLength, "data": csvData,
}

// csvParser reads the tables of SavvyCAN and python-can. No cell of theirs holds a separator or a
// line end, so a spoilt row spoils no other.
type csvParser struct {
	format    Format
	separator byte
	columns   []csvColumn
}

// csvCells holds a row by its columns' meanings.
type csvCells [csvColumns + wire.MaxFDSize][]byte

// cell takes one cell, without its quotes and blanks, or the ".0" that pandas gives whole numbers.
func (f *fields) cell(separator byte) []byte {
	cell, rest, _ := bytes.Cut(*f, []byte{separator})
	*f = rest
	return bytes.TrimSuffix(bytes.Trim(cell, "\"' \t\r\n"), []byte(".0"))
}

// header reads the names of the columns, and returns their format if this line has them.
func (p *csvParser) header(line fields) Format {
	i := bytes.IndexAny(line, ",;\t|")
	if i < 0 {
		return ""
	}
	found := csvParser{separator: line[i]}
	names := map[string]bool{}
	var has [csvColumns]bool
	for len(line) > 0 {
		name := string(bytes.Join(bytes.FieldsFunc(bytes.ToLower(line.cell(found.separator)), func(r rune) bool { return r == ' ' || r == '_' }), nil))
		names[name], has[csvNames[name]] = true, true
		column := csvNames[name]
		if n, ok := number([]byte(strings.TrimPrefix(name, "d")), 10); ok && name[0] == 'd' && n >= 1 && n <= wire.MaxFDSize {
			column = csvColumns + csvColumn(n-1)
		}
		found.columns = append(found.columns, column)
	}
	switch {
	case !has[csvTime] || !has[csvExtended]:
		return ""
	case names["id"] && names["len"] && names["d1"]:
		found.format = SavvyCSV
	case names["arbitrationid"] && names["dlc"] && names["data"]:
		found.format = PythonCSV
	default:
		return ""
	}
	*p = found
	return p.format
}

func (p *csvParser) parse(e *entry, line fields) error {
	var cells csvCells
	f := line
	for _, column := range p.columns {
		cells[column] = f.cell(p.separator)
	}
	// A CAN FD frame's bytes go on past the header.
	for column := int(p.columns[len(p.columns)-1]) + 1; column > int(csvColumns) && column < len(cells) && len(f) > 0; column++ {
		cells[column] = f.cell(p.separator)
	}
	err := p.row(e, &cells)
	// Joined files repeat their header, and spreadsheets keep empty rows.
	if err != nil && (len(bytes.Trim(line, ",;\"\t\r\n ")) == 0 || p.header(line) != "") {
		return errNoFrame
	}
	return err
}

func (p *csvParser) row(e *entry, cells *csvCells) error {
	if err := p.time(e, cells[csvTime]); err != nil {
		return err
	}
	e.channel = cells[csvBus]
	var set [csvColumns]bool
	for _, column := range [...]csvColumn{csvExtended, csvRemote, csvError} {
		cell := cells[column]
		set[column] = is(cell, "true", "1", "wahr")
		if !set[column] && !is(cell, "false", "0", "falsch") && (len(cell) > 0 || column == csvExtended) {
			return errCSV
		}
	}
	if set[csvError] {
		e.Kind = Error
		return nil
	}
	if err := setID(&e.Frame, trimHexPrefix(cells[csvID]), 16, set[csvExtended]); err != nil {
		return err
	}
	if set[csvRemote] {
		e.Kind, e.Frame.IsRemote = Remote, true
		return setLength(&e.Frame, cells[csvLength], 10)
	}
	size, ok := number(cells[csvLength], 10)
	if !ok {
		return errLength
	}
	if p.format == PythonCSV {
		return e.base64(cells[csvData], size)
	}
	if err := e.setSize(size); err != nil {
		return err
	}
	payload := e.payload()
	for i := range payload {
		b, ok := number(trimHexPrefix(cells[int(csvColumns)+i]), 16)
		if !ok || b > 0xFF {
			return errData
		}
		payload[i] = byte(b)
	}
	return nil
}

func (p *csvParser) time(e *entry, cell []byte) error {
	if p.format == SavvyCSV {
		micros, err := strconv.ParseInt(string(cell), 10, 64)
		if err != nil || micros < earliest.Microseconds() || micros > latest.Microseconds() {
			return errCSVMicro
		}
		e.Time, e.HasTime = time.Duration(micros)*time.Microsecond, true
		return nil
	}
	e.Time, e.HasTime = seconds(cell)
	if !e.HasTime && bytes.Contains(cell, []byte("e-")) { // Python writes 0.00001 as 1e-05.
		small, err := strconv.ParseFloat(string(cell), 64)
		e.Time, e.HasTime = time.Duration(small*1e9+0.5), err == nil && small > -1 && small < 1
	}
	if !e.HasTime {
		return errTime
	}
	return nil
}

// base64 reads python-can's data. Its dlc is the number of bytes, or from some interfaces their code.
func (e *entry) base64(cell []byte, dlc uint64) error {
	var data [wire.MaxFDSize + 2]byte
	if len(cell) > base64.StdEncoding.EncodedLen(wire.MaxFDSize) {
		return errData
	}
	n, err := base64.StdEncoding.Decode(data[:], cell)
	size := uint64(n)
	if isCode := dlc > 8 && dlc < 16 && (size == 8 || size == fdLengths[dlc]); err != nil || size != dlc && !isCode {
		return errData
	}
	err = e.setSize(size)
	copy(e.payload(), data[:])
	return err
}
