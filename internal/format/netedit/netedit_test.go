package netedit_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	. "github.com/servercan/servercan/internal/format/netedit" //nolint:revive,staticcheck // The table reads better.
	"github.com/servercan/servercan/network"
)

const (
	bus     = "bus: {bitrate: 1M}\n"
	servers = "servers:\n  - {name: a, period: 5ms, messages: [{id: 0x10}]}\n"
	stall   = "{length: 2ms, interval: 1s}"
)

func TestApply(t *testing.T) {
	for name, c := range map[string]struct {
		in, out string
		edits   []Edit
	}{
		"flow": {
			bus + "servers:\n  - {name: 'ä''', Kind:  cbs, budget: 1ms, period: 5ms, messages: [{id: 0x10}], queue: 3} # x\n",
			bus + "servers:\n  - {name: 'ä''', burst: 2, Kind:  express, period: 5ms, messages: [{id: 0x10}]} # x\n",
			[]Edit{Server("ä'").Set("kind", "express"), Server("ä'").Remove("budget"), Server("ä'").Remove("queue"), Server("ä'").Set("burst", "2")},
		},
		"block": {
			bus + "servers:\n- queue: 3\n  name: a # one\n  max-age: 1s   # two\n  burst: 2 # three\n  period: 5ms\n  messages:\n  - id: 0x10",
			bus + "servers:\n- name: a # one\n  kind: express\n  max-age: 2s   # two\n  # three\n  period: 5ms\n  messages:\n  - id: 0x10",
			[]Edit{Server("a").Remove("queue"), Server("a").Set("max_age", "2s"), Server("a").Remove("burst"), Server("a").Set("kind", "express")},
		},
		"new sections": {
			bus + "\n# all\n" + servers,
			bus + "master: {latency: 1ms, stall: " + stall + "}\nnodes:\n  - {name: a, gap: 1us, latency: 2us}\n  - {name: \"b: c\", gap: 3us}\n\n# all\n" + servers,
			[]Edit{Master.Set("latency", "1ms"), Master.Set("stall", stall), Node("a").Set("gap", "1us"), Node("b: c").Set("gap", "3us"), Node("a").Set("latency", "2us"), Cycle.Remove("length")},
		},
		"empty sections": {
			bus + "cycle: {}\nmaster:\nnodes: [] # none\n" + servers,
			bus + "cycle: {length: 2ms}\nmaster: {gap: 1us}\nnodes: # none\n  - {name: a, gap: 1us}\n" + servers,
			[]Edit{Cycle.Set("length", "2ms"), Master.Set("gap", "1us"), Node("a").Set("gap", "1us")},
		},
		"a block value": {
			bus + "master:\n  stall: # rare\n    length: 1ms\n    interval: 2s\ncycle:\n  length: 2ms\n" + servers,
			bus + "master:\n  stall: " + stall + " # rare\n  gap: 1us\ncycle:\n" + servers,
			[]Edit{Master.Set("stall", stall), Master.Set("gap", "1us"), Cycle.Remove("length")},
		},
		"JSON": {
			`{"bus": {"bitrate": "1M"}, "servers": [{"name": "a", "period": "5ms", "messages": [{"id": 16}]}]}`,
			`{"bus": {"bitrate": "500k"}, "nodes": [{"name": "a", "gap": "1us"}, {"name": "b", "gap": "2us"}], "servers": [{"name": "a", "period": "5ms", "messages": [{"id": 16}]}]}`,
			[]Edit{Bus.Set("bitrate", "500k"), Node("a").Set("gap", "1us"), Node("b").Set("gap", "2us")},
		},
		"JSON with a line for each key": {
			`{
	"bus": {"bitrate": "1M"},
	"cycle": {
		"guard": "1ms"
	},
	"servers": [{
		"queue": 3,
		"name": "a",
		"period": "5ms",
		"messages": [{"id": 16}],
		"max_age": "1s"
	}]
}`, `{
	"bus": {"bitrate": "1M"},
	"cycle": {},
	"master": {"stall": {"length": "2ms", "interval": "1s"}},
	"servers": [{
		"name": "a",
		"burst": 2,
		"period": "5ms",
		"messages": [{"id": 16}]
	}]
}`,
			[]Edit{Cycle.Remove("guard"), Master.Set("stall", stall), Server("a").Remove("queue"), Server("a").Remove("max_age"), Server("a").Set("burst", "2")},
		},
		"shared in flow style": {
			bus + "cycle: {guard: 1ms}\nmaster: &h {gap: 1us}\nnodes: [{<<: *h, name: a}]\n" + servers,
			bus + "cycle: {guard: 1ms}\nmaster: {<<: &h {gap: 1us}, gap: 2us}\nnodes: [{<<: *h, name: a, latency: 3us}]\n" + servers,
			[]Edit{Master.Set("gap", "2us"), Node("a").Set("latency", "3us")},
		},
		"shared in block style": {
			bus + "master: &h\n  gap: 1us\nnodes:\n  - &n\n    <<: *h\n    name: a\n  - {<<: *n, name: b}\n" + servers,
			bus + "master:\n  <<: &h\n    gap: 1us\n  gap: 2us\nnodes:\n  - <<: &n\n      <<: *h\n      name: a\n    gap: 3us\n  - {<<: *n, name: b}\n" + servers,
			[]Edit{Master.Set("gap", "2us"), Node("a").Set("gap", "3us")},
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, _, err := Apply("net.yaml", []byte(c.in), c.edits...)
			require.NoError(t, err)
			require.Equal(t, c.out, string(got))
			for _, end := range []string{"\r\n", "\r"} {
				if strings.Contains(c.in, "\n") {
					got, _, err = Apply("net.yaml", []byte("\uFEFF"+strings.ReplaceAll(c.in, "\n", end)), c.edits...)
					require.NoError(t, err)
					require.Equal(t, "\uFEFF"+strings.ReplaceAll(c.out, "\n", end), string(got))
				}
			}
		})
	}
}

func TestTheEncodingStays(t *testing.T) {
	for comment, e := range map[string]encoding.Encoding{
		"# Größe\r\n": charmap.Windows1252,
		"# 电池管理\r\n":  simplifiedchinese.GBK,
		"# 电 ö\r\n":   unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"# ö 电\r\n":   unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"# ö\r\n":     unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		encode := func(text string) []byte {
			raw, err := e.NewEncoder().String(comment + strings.ReplaceAll(text, "\n", "\r\n"))
			require.NoError(t, err)
			return []byte(raw)
		}
		got, _, err := Apply("net.yaml", encode(bus+servers), Cycle.Set("length", "2ms"))
		require.NoError(t, err)
		require.Equal(t, encode(bus+"cycle: {length: 2ms}\n"+servers), got, comment)
	}
	_, _, err := Apply("net.yaml", []byte("# \x81\n"+bus+servers), Cycle.Set("length", "2ms"))
	require.ErrorContains(t, err, "save it as UTF-8")
}

func TestRefusals(t *testing.T) {
	const text = bus + "master: &h {gap: &g 1us}\ncycle: {guard: &t 1ms, turnaround: *t}\nnodes: [{<<: *h, name: a}]\n" + servers
	for want, edit := range map[string]Edit{
		"net.yaml:3: cannot change guard of cycle: other values refer to its anchor &t": Cycle.Set("guard", "2ms"),
		"net.yaml:2: cannot change gap of node a: it comes from this line":              Node("a").Remove("gap"),
		"shared through the anchor &h":                                                  Master.Remove("gap"),
		"there is no server b":                                                          Server("b").Set("kind", "tbs"),
		"would not load":                                                                Server("a").Remove("period"),
		"not one line of YAML":                                                          Server("a").Set("queue", "{"),
		"cannot be kept right":                                                          Server("a").Set("queue", "1, 2"),
	} {
		_, _, err := Apply("net.yaml", []byte(text), edit)
		require.ErrorContains(t, err, want)
	}
}

func TestShippedFilesComeBackWhole(t *testing.T) {
	paths, err := filepath.Glob("../../../configs/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		n, err := network.Load(path)
		require.NoError(t, err)
		var set, remove []Edit
		for _, s := range n.Servers {
			if s.MaxAge == 0 {
				set, remove = append(set, Server(s.Name).Set("max_age", "7s")), append(remove, Server(s.Name).Remove("max_age"))
			}
		}
		changed, after, err := Apply(path, text, set...)
		require.NoError(t, err)
		for i, s := range after.Servers {
			require.True(t, s.MaxAge == 7*time.Second || n.Servers[i].MaxAge > 0)
		}
		back, _, err := Apply(path, changed, remove...)
		require.NoError(t, err)
		require.Equal(t, string(text), string(back))
	}
}
