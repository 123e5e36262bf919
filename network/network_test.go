package network_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const sample = `version: 1
bus:
  bitrate: 500000
cycle:
  length: 3ms
  guard: 200us
servers:
  - name: brake
    node: chassis
    period: 10ms
    messages:
      - {id: 0x120, size: 6}
  - name: camera
    node: front
    kind: cbs
    period: 20ms
    budget: 1ms
    messages:
      - {id: 0x300, size: 8, codec: plain}
    traffic: {kind: flood, from: 7.5s, until: 12.5s}
legacy:
  - {id: 0x0C0, size: 8, period: 20ms}
`

func read(text string) (*network.Network, error) {
	return network.Read("net.yaml", strings.NewReader(text))
}

func edited(t *testing.T, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		require.Contains(t, sample, pairs[i])
	}
	return strings.NewReplacer(pairs...).Replace(sample)
}

func mustRead(t *testing.T, text string) *network.Network {
	n, err := read(text)
	require.NoError(t, err)
	return n
}

func Example() {
	_, err := network.Read("bus.yaml", strings.NewReader(`
bus: {bitrate: 500k}
servers:
  - {name: brake, peroid: 10ms, messages: [{id: 0x120, size: 6}]}
`))
	fmt.Println(err)
	// Output: bus.yaml:4: unknown key "peroid" in an entry of servers; did you mean "period"?
}

func TestMistakesNameLineCauseAndRemedy(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"version: 1", "version: 2\nnovelty: 1", "net.yaml:1: this program reads version 1"},
		{"500000", "5M", "net.yaml:3: bitrate: bit rate \"5M\" is outside"},
		{"500000", "500k // fast", "net.yaml:3: // does not start a comment"},
		{"cycle:", "// the cycle\ncycle:", "net.yaml:4: // does not start a comment"},
		{"  guard", "\tguard", "net.yaml:6: YAML does not allow a tab"},
		{"3ms", "500us", "net.yaml:5: a cycle of 500us cannot hold"},
		{"200us", "200", "net.yaml:6: guard: \"200\" has no unit; write 200ms"},
		{"guard: 200us", "length: 4ms", "net.yaml:6: length is given twice, first on line 5"},
		{"guard: 200us", "stop_id: 0x200", "net.yaml:6: STOP (0x200) could win arbitration against 0x300 of server camera on line 19"},
		{"guard: 200us", "trigger_id: 0x120", "net.yaml:12: duplicate identifier 0x120: the trigger_id has it on line 6"},
		{"guard: 200us", "skip_stop: true", "net.yaml:6: the bound relies on STOP"},
		{"guard: 200us", "mode: strict", "net.yaml:6: mode: \"strict\" is unknown; use one of reclaim, carry, fixed"},
		{"10ms", "", "net.yaml:10: period has no value"},
		{"    period: 10ms\n", "", "net.yaml:8: server brake has no period"},
		{"period: 10ms", "period: 10ms\n    bandwidth: 5%", "net.yaml:10: a tbs server has a period or a bandwidth"},
		{"0x120", "0x800", "net.yaml:12: identifier 0x800 does not fit in 11 bits; add extended: true"},
		{"0x120", "0120", "net.yaml:12: id: \"0120\" is not an identifier"},
		{"0x300", "0x120", "net.yaml:19: duplicate identifier 0x120: server brake has it on line 12"},
		{"0x0C0", "0x300", "net.yaml:22: duplicate identifier 0x300"},
		{"size: 6", "size: 9", "net.yaml:12: size: \"9\" is not a whole number from 0 to 8"},
		{"codec: plain", "codec: 8b9b", "net.yaml:19: codec 8b9b carries at most 7 bytes"},
		{"name: camera", "name: brake", "net.yaml:13: duplicate server name brake, first on line 8"},
		{"name: camera", `name: "a\e[2J"`, "net.yaml:13: name: \"a\\x1b[2J\" has a character that cannot be printed"},
		{"budget: 1ms", "budget: 100us", "net.yaml:17: budget 100us cannot pay"},
		{"budget: 1ms", "budget: 21ms", "net.yaml:17: budget: 21ms is too long"},
		{"until: 12.5s", "until: 2s", "net.yaml:20: until: 2s is too short"},
		{"until: 12.5s", "payload: 0xF", "net.yaml:20: payload \"0xf\" is unknown"},
		{"legacy:", "faults: [{kind: dead, node: frnot}]\nlegacy:", "net.yaml:21: there is no node \"frnot\"; did you mean \"front\"?"},
		{"legacy:", "faults: [{kind: dead, node: standby}]\nlegacy:", "net.yaml:21: there is no standby master"},
		{"legacy:", "---\nlegacy:", "net.yaml:21: a second YAML document"},
	} {
		_, err := read(edited(t, c.old, c.new))
		var problems network.Problems
		require.ErrorAs(t, err, &problems, c.new)
		assert.Len(t, problems, 1, "%v", err)
		assert.Contains(t, err.Error(), c.want)
	}
}

func TestAllMistakesComeAtOnceInLineOrder(t *testing.T) {
	_, err := read(edited(t, "guard: 200us", "stop_id: 0x100\n  gaurd: 1ms", "10ms", "1us", "0x300", "0x120")) //nolint:misspell // the typo under test
	var problems network.Problems
	require.ErrorAs(t, err, &problems)
	var lines []int
	for _, p := range problems {
		lines = append(lines, p.Line)
	}
	assert.Equal(t, []int{6, 7, 11, 20}, lines, "%v", err)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(edited(t, "200us", "200µs"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	want := mustRead(t, sample)
	for name, text := range map[string]string{
		"BOM":          "\uFEFF" + sample,
		"CRLF":         strings.ReplaceAll(sample, "\n", "\r\n"),
		"UTF-16":       string(wide),
		"Windows-1252": edited(t, "200us", "200\xB5s"),
		"units":        edited(t, "500000", "500 kbit/s", "10ms", "10 ms", "200us", "0.2MS", "0x120", "288"),
		"letter case":  edited(t, "bitrate", "Bitrate", "cbs", "CBS", "plain", "Plain", "0x0C0", "0X0c0"),
		"last dashes":  sample + "---\n",
		"merge key":    edited(t, "{id: 0x0C0, size: 8, period: 20ms}", "{<<: {size: 8, period: 1s}, id: 0x0C0, period: 20ms}"),
	} {
		got, err := read(text)
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestOversizedInputIsRefused(t *testing.T) {
	_, err := read(sample + strings.Repeat("#", network.MaxFileSize))
	assert.ErrorContains(t, err, "MiB")

	messages := "[&m {id: 1}" + strings.Repeat(", *m", 8000) + "]"
	_, err = read("bus: {bitrate: 1M}\nservers: [&s {name: a, period: 1s, messages: " + messages + "}" + strings.Repeat(", *s", 2000) + "]")
	assert.ErrorContains(t, err, "with its aliases expanded")
}

func TestDefaultIdentifiersAvoidTheFilesOwn(t *testing.T) {
	c := mustRead(t, sample).Cycle
	assert.Equal(t, []wire.ID{0x55, 0x56, 0x7EF}, []wire.ID{c.TriggerID, c.StandbyID, c.StopID})

	// 0x01580000 starts with the 11 bits 0x056, which claims would need.
	n := mustRead(t, edited(t, "0x120", "0x055", "0x0C0,", "0x01580000, extended: true,", "0x300", "0x7F5"))
	assert.Equal(t, []wire.ID{0x57, 0x58, 0x7F6}, []wire.ID{n.Cycle.TriggerID, n.Cycle.StandbyID, n.Cycle.StopID})
	assert.Contains(t, n.Warnings[0].Message, "some controllers refuse")

	n = mustRead(t, edited(t, "0x120,", "0x1FFC0000, extended: true,"))
	assert.Equal(t, wire.Extended(0x1FFFFFFF), n.Cycle.StopID)

	n = mustRead(t, edited(t, "0x0C0", "0x7F2"))
	assert.Contains(t, n.Warnings[0].String(), "net.yaml:22: legacy identifier 0x7F2 loses even to STOP")
}

func TestDigest(t *testing.T) {
	// sha256sum of the lines that docs/protocol.md prescribes. Released nodes depend on it.
	const want = uint32(0x48b38963)
	assert.Equal(t, want, mustRead(t, sample).Digest())
	for _, same := range [][]string{
		{"name: brake", "name: brakes # renamed"}, {"3ms", "4ms"}, {"200us", "1ms"}, {"flood", "silent"},
		{"legacy:", "nodes: [{name: front, latency: 1us, fallback: native}]\nlegacy:"}, {"node: front", "node: front\n    queue: 3"},
	} {
		assert.Equal(t, want, mustRead(t, edited(t, same...)).Digest(), same)
	}
	for _, other := range [][]string{
		{"500000", "1M"}, {"0x120", "0x121"}, {"size: 6", "size: 5"}, {"plain", "zs"}, {"10ms", "11ms"}, {"front", "rear"},
		{"budget: 1ms", "budget: 2ms"}, {"guard: 200us", "codec: plain"}, {"guard: 200us", "stop_id: 0x7EE"}, {"0x120,", "0x120, extended: true,"},
	} {
		assert.NotEqual(t, want, mustRead(t, edited(t, other...)).Digest(), other)
	}
}

func TestSpanAgainstStepping(t *testing.T) {
	for _, s := range []network.Span{{}, {From: 5, Until: 9}, {From: 3, Active: 4, Rest: 2}, {From: 3, Until: 24, Active: 4, Rest: 6}} {
		for at := range time.Duration(40) {
			on := at >= s.From && (s.Until == 0 || at < s.Until) && (s.Active == 0 || (at-s.From)%(s.Active+s.Rest) < s.Active)
			assert.Equal(t, on, s.Contains(at), "%+v at %d", s, at)
			_, end := s.Next(at)
			assert.Greater(t, end, at)
		}
	}
}

func TestLikelySlipsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		strings.Replace(sample, "node: front", "node: Chassis", 1):  `net.yaml:14: "Chassis" and "chassis" are two nodes`,
		strings.Replace(sample, "name: brake", "name: br\xE9ke", 1): `net.yaml:8: the file is not UTF-8, and this name was read as "bréke"`,
		"```yaml\n" + sample + "```\n":                              "net.yaml:1: ``` is from Markdown",
	} {
		n, err := network.Read("net.yaml", strings.NewReader(text))
		if err == nil {
			err = network.Problems(n.Warnings)
		}
		assert.ErrorContains(t, err, want)
	}
}

func TestNoBreakSpacesFromAWebPage(t *testing.T) {
	clean, err := network.Read("net.yaml", strings.NewReader(sample))
	require.NoError(t, err)
	pasted, err := network.Read("net.yaml", strings.NewReader(strings.ReplaceAll(sample, " ", "\u00A0")))
	require.NoError(t, err)
	assert.Equal(t, clean, pasted)
}

func TestJobFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "jobs.yaml")
	load := func(text string) ([]network.Program, error) {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return network.LoadJobs(path)
	}
	programs, err := load(`jobs: [{name: a, command: [./a, 20, "$HOME; b", ""]}]`)
	require.NoError(t, err)
	assert.Equal(t, []network.Program{{Name: "a", Command: []string{"./a", "20", "$HOME; b", ""}, Dir: filepath.Dir(path)}}, programs)

	_, err = load("jobs:\n  - {name: a, command: ./a --fast}\n  - {name: a, comand: [b]}\n  - {name: c, command: [[d]]}")
	for _, want := range []string{":2: command must be a list", ":3: duplicate job name a", `did you mean "command"`, ":4: each entry of command"} {
		assert.ErrorContains(t, err, want)
	}
}
