package canlog

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"
	"sync"

	"github.com/servercan/servercan/internal/base/textfile"
)

// sniffed is how many bytes tell a format that is not read.
const sniffed = 4 << 10

// The ways out. FILE stands for the file's name.
const (
	viaCanmatrix = "convert it to DBC with canmatrix (pip install 'canmatrix[arxml,kcd,fibex]'): canconvert FILE converted.dbc"
	viaSavvyCAN  = "load it in SavvyCAN, and save it as a GVRET log"
)

// foreignBinaries are told by their first bytes.
var foreignBinaries = []struct{ magic, name, remedy string }{
	{"MDF     ", "an MDF (MF4) log", "convert it with python-can (pip install 'python-can[mf4]'): can_logconvert FILE converted.log"},
	{"UnFinMF ", "an unfinalised MDF (MF4) log", "convert it with CSS Electronics' converter: mdf2asc -i FILE"},
	{"SQLite format 3", "an SQLite database", "if python-can wrote it, convert it: can_logconvert FILE converted.log"},
	{"PK\x03\x04", "a zip archive or a spreadsheet", "save a spreadsheet as CSV, or unpack the archive: unzip FILE"},
	{"7z\xBC\xAF", "a 7-Zip archive", "unpack it: 7z x FILE"},
	{"Rar!\x1A", "a RAR archive", "unpack it: unrar x FILE"},
	{"\xFD7zXZ", "a file packed with xz", "unpack it: xz -dc FILE > unpacked.log"},
	{"\x28\xB5\x2F\xFD", "a file packed with zstd", "unpack it: zstd -dc FILE > unpacked.log"},
	{"\x04\x22\x4D\x18", "a file packed with lz4", "unpack it: lz4 -dc FILE > unpacked.log"},
	{"BZh", "a file packed with bzip2", "unpack it: bzip2 -dc FILE > unpacked.log"},
	{"\x1F\x8B", "a file packed twice with gzip", "unpack it: gzip -dc FILE > unpacked.gz"},
}

// foreignTexts are told by a pattern in their first lines. The first that matches counts.
var foreignTexts = []struct{ pattern, name, remedy string }{
	{`\A\s*<(?s:.*)AUTOSAR`, "an AUTOSAR ARXML file", viaCanmatrix},
	{`\A\s*<(?s:.*)NetworkDefinition`, "a Kayak KCD file", viaCanmatrix},
	{`\A\s*<(?s:.*)FIBEX`, "a FIBEX file", viaCanmatrix},
	{`\A\s*<[?!a-z]`, "an XML or HTML file", "if it is a web page, download the raw file; if it is a CAN database, " + viaCanmatrix},
	{`^\s*FormatVersion\s*=`, "a PCAN SYM file", viaCanmatrix},
	{`^\s*\[DATABASE_VERSION\]`, "a BUSMASTER DBF file", viaCanmatrix},
	{`^\s*LIN_description_file`, "a LIN description (LDF) file", "it describes no CAN bus"},
	{`^\s*\[(?:FileInfo|DeviceInfo)\]`, "a CANopen EDS or DCF file", "record the running bus instead: candump -L can0 > bus.log"},
	{`\Aversion https://git-lfs`, "a Git LFS pointer", "fetch the file itself: git lfs pull"},
	{`^\s*BO_\s+\d+\s+\w+\s*:|^\s*(?:NS|BU)_\s*:`, "a DBC file", "it holds no frames; make a network file from it: mserver import FILE -o network.yaml"},
	{`^\d+\.\d+\s+\d?(?:[RT](?:11|29)|CXX)\s`, "an OVMS CRTD log", viaSavvyCAN},
	{`\A\s*@\s+TEXT\s+@`, "a CARBUS Analyzer trace", viaSavvyCAN},
	{`^\s*Chn\s+Identifier\s+Flg`, "a Kvaser CanKing log", viaSavvyCAN},
	{`^\W*(?:IXXAT|ASCII Trace IXXAT)`, "an IXXAT log", viaSavvyCAN},
	{`^\W*Vehicle Spy|^\s*Line,Abs Time`, "a Vehicle Spy log", viaSavvyCAN},
	{`\A-?\d+,[0-9A-F]{8},(?:true|false),`, "a SavvyCAN CSV log with no header", "put its header first, such as Time Stamp,ID,Extended,Dir,Bus,LEN,D1"},
	{`\A[\d.]+,0x[0-9A-F]+,[01],[01],`, "a python-can CSV log with no header", "put this line first: timestamp,arbitration_id,extended,remote,error,dlc,data"},
}

var foreignPatterns = sync.OnceValue(func() (all []*regexp.Regexp) {
	for _, f := range foreignTexts {
		all = append(all, regexp.MustCompile("(?im)"+f.pattern))
	}
	return all
})

// refuse names a format that is not read, and the way out, for a file that starts with head.
func refuse(head []byte, file string) error {
	refusal := func(name, remedy string) error {
		return errors.New("this is " + name + ", which is not read here: " + strings.ReplaceAll(remedy, "FILE", textfile.ShellWord(file)))
	}
	for _, f := range foreignBinaries {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return refusal(f.name, f.remedy)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" {
		return refusal("a tar archive", "unpack it: tar xf FILE")
	}
	text, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(head))) // Reading memory cannot fail.
	text, _, hole := bytes.Cut(text, make([]byte, 8))
	text = bytes.TrimRight(text, "\x00")
	if textfile.IsBinary(text) || hole && len(text) == 0 {
		return errors.New("binary data of no known format: export it as a candump, ASC, BLF, TRC or pcap log")
	}
	for i, f := range foreignTexts {
		if foreignPatterns()[i].Match(text) {
			return refusal(f.name, f.remedy)
		}
	}
	return nil
}
