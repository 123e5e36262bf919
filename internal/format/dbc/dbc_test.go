package dbc

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/servercan/servercan/internal/rig/fixture"
)

const clean = `VERSION ""
NS_ :
	CM_
	BA_
	BO_TX_BU_
BS_:
BU_: ABS BMS
BO_ 288 Brake: 6 ABS
 SG_ Force : 0|8@1+ (1,0) [0|255] "N" BMS
BO_ 2566869221 Charge: 8 BMS
BO_ 800 Doors: 1 Vector__XXX
BO_ 801 Alarm: 2 ABS
BO_TX_BU_ 288 : ABS,ESP;
CM_ BO_ 288 "Two lines, with \"quotes\" and a message that is none:
BO_ 1 Fake: 8 ABS
see http://example.org; end";
BA_DEF_ BO_ "GenMsgSendType" ENUM "Cyclic","Event";
BA_DEF_DEF_ "GenMsgCycleTime" 100;
BA_DEF_DEF_ "Baudrate" 125000;
BA_ "Baudrate" 250000;
BA_ "GenMsgCycleTime" BO_ 288 10;
BA_ "GenMsgCycleTime" BO_ 2566869221 2.5;
BA_ "GenMsgCycleTime" BO_ 801 0;
BA_ "GenMsgCycleTimeFast" BO_ 800 1;
BA_ "GenMsgSendType" BO_ 801 1;
`

const cleanResult = "250000|120 Brake 6 [ABS ESP] 10ms|18FF50E5 Charge 8 [BMS] 2.5ms|320 Doors 1 [] 100ms|321 Alarm 2 [ABS] 0s Event"

func read(t *testing.T, text string) (*File, string) {
	t.Helper()
	f, err := Read("f", strings.NewReader(text))
	require.NoError(t, err)
	parts := []string{fmt.Sprint(f.Bitrate)}
	for _, m := range f.Messages {
		if m.Flaw != "" {
			parts = append(parts, m.Number+" "+m.Flaw)
		} else {
			parts = append(parts, strings.TrimSpace(fmt.Sprint(m.ID, " ", m.Name, " ", m.Size, m.Senders, m.Cycle, " ", m.SendType)))
		}
	}
	return f, strings.Join(parts, "|")
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	replace := func(pairs ...string) string {
		text := strings.NewReplacer(pairs...).Replace(clean)
		require.NotEqual(t, clean, text, pairs)
		return text
	}
	encode := func(e encoding.Encoding, word string) string {
		text, err := e.NewEncoder().String(replace("Two lines", word))
		require.NoError(t, err)
		return text
	}
	for name, c := range map[string]struct{ text, warning string }{
		"clean":               {text: clean},
		"BOM":                 {text: "\uFEFF" + clean},
		"UTF-16":              {text: encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "µs")},
		"Windows-1252":        {text: encode(charmap.Windows1252, "Öl in °C")},
		"GBK with a 0x5C":     {text: encode(simplifiedchinese.GBK, "电池电压誠")},
		"CRLF":                {text: replace("\n", "\r\n")},
		"CR":                  {text: replace("\n", "\r")},
		"tabs":                {text: replace(" ", "\t")},
		"letter case":         {text: replace("BO_", "bo_", "BA_", "Ba_", "GenMsgCycleTime", "GENMSGCYCLETIME", "Vector__XXX", "vector__xxx")},
		"comments":            {text: replace("6 ABS\n", "6 ABS // 5\" disc\n// BO_ 2 Old: 8 ABS\n", " 10;", " 10; // \"fast")},
		"spacing":             {text: replace("Brake: 6", "Brake :6", "Charge: 8", "Charge 8", "BO_ 800", "  BO_   0x320")},
		"no semicolons":       {text: replace(" 10;", " 10", " 100;", " 100")},
		"one line":            {text: replace(";\nBA_ ", "; BA_ ")},
		"two lines":           {text: replace(`" BO_ 288 10`, "\"\n  BO_ 288 10")},
		"quoted value":        {text: replace(" 10;", ` "10";`)},
		"signed identifier":   {text: replace("2566869221", "-1728098075")},
		"bit rate in kbit/s":  {text: replace(`BA_ "Baudrate" 250000;`, "", "BS_:", "BS_: 250 : 1,2")},
		"broken signal":       {text: replace(`"N" BMS`, `"N BMS |@`)},
		"stray quote":         {text: replace("BO_ 800 D", "CM_ \"a 5\" disc\";\nBO_ 800 D")},
		"backslash at end":    {text: replace("BO_ 800 D", "CM_ \"C:\\\";\nBO_ 800 D")},
		"comment never ends":  {replace("BO_ 800 D", "CM_ \"open\nBO_ 800 D"), "f:11: a quote is never closed"},
		"no extended flag":    {replace("BO_ 2566869221 Charge", "BO_ 419385573 Charge"), "f:10: identifier 0x18FF50E5 is above 0x7FF"},
		"malformed attribute": {replace("BA_ \"Baudrate", "BA_ \"GenMsgCycleTime\" BO_ x 1;\nBA_ \"Baudrate"), "f:20: cannot read"},
	} {
		t.Run(name, func(t *testing.T) {
			f, got := read(t, c.text)
			assert.Equal(t, cleanResult, got)
			assert.True(t, Sniff([]byte(c.text)))
			if c.warning == "" {
				assert.Empty(t, f.Warnings)
			} else if assert.Len(t, f.Warnings, 1) {
				assert.Contains(t, f.Warnings[0], c.warning)
			}
		})
	}
}

func TestLineEndsSeparateNothing(t *testing.T) {
	// The comment's own lines are text, so only what is outside it is laid out anew.
	before, rest, _ := strings.Cut(clean, `"Two lines`)
	text, after, _ := strings.Cut(rest, `end";`)
	for _, layout := range []*strings.Replacer{strings.NewReplacer("\n", " "), strings.NewReplacer(" ", "\n"), strings.NewReplacer(";\n", " ", "\n", " ")} {
		f, got := read(t, layout.Replace(before)+`"Two lines`+text+`end"`+layout.Replace(";"+after))
		assert.Equal(t, cleanResult, got)
		assert.Empty(t, f.Warnings)
	}
}

func TestEveryCycleTimeIsUsedOrReported(t *testing.T) {
	const a, twin, cycle = "BO_ 1 A: 8 X\n", "BO_ 1 B: 8 X\n", `BA_ "GenMsgCycleTime" `
	for name, c := range map[string]struct{ text, want, warning string }{
		"after a comment":     {"CM_ \"a\nb\"; " + a + cycle + "BO_ 1 20;", "20ms", ""},
		"after a stray quote": {`VAL_ 1 s 0 "5" disc"; ` + a + cycle + "BO_ 1 20;", "20ms", ""},
		"twins in turn":       {a + cycle + "BO_ 1 20;" + twin + cycle + "BO_ 1 5;", "20ms 5ms", ""},
		"twins together":      {a + twin + cycle + "BO_ 1 20;", "20ms 20ms", ""},
		"joined files":        {a + "VERSION \"\"\n" + twin + `BA_DEF_DEF_ "GenMsgCycleTime" 9;` + cycle + "BO_ 1 5;", "0s 5ms", ""},
		"an overlay":          {a + "VERSION \"\"\n" + cycle + "BO_ 1 5;", "5ms", ""},
		"before":              {cycle + "BO_ 1 5;" + a, "5ms", ""},
		"two values":          {a + cycle + "BO_ 1 20;\n" + cycle + "BO_ 1 500;", "20ms", "f:3: cycle time 500ms contradicts"},
		"two attributes":      {a + cycle + `BO_ 1 0; BA_ "CycleTime" BO_ 1 7;`, "7ms", ""},
		"an orphan":           {"BO_ 2147483939 A: 8 X\n" + cycle + "BO_ 291 10;", "0s", "291 (0x123), so its cycle time is ignored; if it is meant for the 29-bit message on line 1"},
		"impossible":          {a + cycle + "BO_ 1073741825 10;", "0s", "no message has the identifier 1073741825"},
		"of the bus":          {a + cycle + "10;", "0s", "names no message"},
		"of a node":           {a + cycle + "BU_ X 10;", "0s", "cannot read"},
		"misspelt":            {a + " SG_ s : 0|1@1+\nB0_ 2 B: 8 X\n", "0s", "f:3: this looks like a message"},
		"keywords as names":   {"BO_ 1 VERSION: 8 X\nBO_2 CM_: 8 X\n" + cycle + "BO_ 2 5;", "0s 5ms", ""},
	} {
		f, _ := read(t, c.text)
		var got []string
		for _, m := range f.Messages {
			assert.Equal(t, []string{"X"}, m.Senders, name)
			got = append(got, m.Cycle.String())
		}
		assert.Equal(t, c.want, strings.Join(got, " "), name)
		if c.warning == "" {
			assert.Empty(t, f.Warnings, name)
		} else if assert.Len(t, f.Warnings, 1, name) {
			assert.Contains(t, f.Warnings[0], c.warning)
		}
	}
}

func TestAttributesAndTheirDefaults(t *testing.T) {
	f, got := read(t, `BO_ 1 A: 4 Cut
BO_ 2 B: 8 X
BO_ 3 C: 48 X
BO_ 4 D: 14 X
BO_TX_BU_ 2 : Cut;
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","J1939PG","StandardCAN_FD";
BA_DEF_DEF_ "GenMsgSendType" "Event";
BA_ "GenMsgSendType" BO_ 1 "Cyclic";
BA_ "SystemNodeLongSymbol" BU_ Cut "Whole";
BA_ "VFrameFormat" BO_ 1 2;
BA_ "VFrameFormat" BO_ 4 1;
BA_ "CANFD_BRS" BO_ 1 0;
BA_ "GenSigCycleTime" SG_ 2 s 30;
BA_ "GenMsgCycleTimeFast" BO_ 2 40;`)
	assert.Equal(t, "0|001 A 4 [Whole] 0s Cyclic|002 B 8 [X Whole] 0s Event|003 C 48 [X] 0s Event|004 D 14 [X] 0s Event", got)
	for i, want := range [][2]bool{{true, false}, {false, false}, {true, true}, {false, false}} {
		assert.Equal(t, want, [2]bool{f.Messages[i].FD, f.Messages[i].BRS}, i)
	}
	assert.Equal(t, 30*time.Millisecond, f.Messages[1].FastCycle)
}

func TestEveryMessageLineIsAccountedFor(t *testing.T) {
	f, got := read(t, `BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX
BO_ 1075054137 Wide: 8 A
BO_ x1 Bad: 8 A
BO_ 5 NoSize: A
BO_ 6 4WD-mode: 64 4WD
BO_ 2147483655 Short: 0
BA_DEF_DEF_ "GenMsgCycleTime" 100;
BA_ "GenMsgCycleTime" BO_ 6 2,5;
BA_ "SystemMessageLongSymbol" BO_ 2147483655 "Longer";
BA_ "Baudrate" 2000000;
`)
	assert.Equal(t, "0|0xC0000000 a placeholder for signals that have no message|0x40140639 its identifier has more than 29 bits|"+
		"x1 a malformed BO_ line|0x005 a malformed BO_ line|006 4WD-mode 64 [4WD] 0s|00000007 Longer 0 [] 100ms", got)
	require.Len(t, f.Warnings, 4)
	for i, line := range []string{"f:3: ", "f:4: ", "f:8: cycle time", "f:10: bit rate"} {
		assert.Contains(t, f.Warnings[i], line)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestRefusals(t *testing.T) {
	for want, in := range map[string]io.Reader{
		"no messages found": strings.NewReader("VERSION \"\"\n"),
		"binary":            strings.NewReader("PK\x03\x04\x00\x01\x02"),
		"64 MiB":            endless{},
		"100000 messages":   strings.NewReader(strings.Repeat("BO_ 1 A: 8\n", MaxMessages+1)),
	} {
		_, err := Read("f", in)
		assert.ErrorContains(t, err, want)
	}
	f, _ := read(t, "BO_ 1 A: 8\n"+strings.Repeat("x \"\n", 2000))
	assert.Len(t, f.Warnings, maxWarnings+1)
	assert.False(t, Sniff([]byte("date x\n// version 9\n(1.0) can0 123#00\n")))
}

func TestPublicFiles(t *testing.T) {
	for _, sample := range fixture.Samples(t, "dbc/") {
		t.Run(sample.Name, func(t *testing.T) {
			f, err := Read(sample.Name, sample.Open(t))
			require.NoError(t, err)
			assert.Empty(t, f.Warnings)
			got := map[string]float64{"Baudrate": float64(f.Bitrate)}
			count := func(key string, is bool) {
				if is {
					got[key]++
				}
			}
			senders := map[string]bool{}
			for _, m := range f.Messages {
				count("messages", m.Name != placeholder)
				count("id>0x7FF-without-ext-flag", strings.Contains(m.Flaw, "29 bits"))
				count("with_cycle", m.Cycle > 0 && !m.CycleIsDefault)
				count("extended", m.ID.IsExtended())
				count("over_8_bytes", m.Size > 8)
				// The index counts opendbc's XXX as no sender.
				nameless := len(m.Senders) == 0 || m.Senders[0] == "XXX"
				count("no_sender", nameless && m.Flaw == "")
				if !nameless {
					senders[m.Senders[0]] = true
				}
				if m.CycleIsDefault {
					got["default-cycle"] = float64(m.Cycle / time.Millisecond)
				}
			}
			got["senders"] = float64(len(senders))
			for key, want := range sample.Counts {
				assert.Equal(t, want, got[key], key)
			}
		})
	}
}

func FuzzRead(f *testing.F) {
	f.Add(clean)
	f.Add("BA_DEF_ BO_ \"VFrameFormat\" ENUM \"a\",\"StandardCAN_FD\";BO_ 0x1 M: 64 N // x\rBO_TX_BU_ 1 : A,B;BA_ \"VFrameFormat\" BO_ 1 1;CM_ \"\\\"\n")
	f.Add("BO_ -1 a b:1e3 \"\nBA_ \"CycleTime\" BO_ 1 NaN\nBS_:1e9")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Read("f", strings.NewReader(text))
		if err != nil {
			return
		}
		require.LessOrEqual(t, len(file.Warnings), maxWarnings+1)
		for _, m := range file.Messages {
			frame := m.ID.Frame()
			require.NoError(t, frame.Validate())
			require.True(t, m.Size >= 0 && m.Cycle >= 0 && m.Line > 0, m)
		}
	})
}
