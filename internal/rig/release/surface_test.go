//go:build release

package release

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// surface is a set of things that scripts rely on, such as "check.servers[].bound_us is a float64".
type surface map[string]bool

// requireKept fails for each thing that is gone. least guards against a comparison of nothing.
func requireKept(t *testing.T, then, now surface, least int) {
	t.Helper()
	t.Logf("%d in the release, %d today", len(then), len(now))
	require.GreaterOrEqual(t, len(then), least)
	gone := slices.DeleteFunc(slices.Sorted(maps.Keys(then)), func(thing string) bool { return now[thing] })
	assert.Empty(t, gone, "the release has these, and today's programs do not")
}

func (s surface) addJSON(t *testing.T, name, text string) {
	t.Helper()
	var value any
	require.NoError(t, json.Unmarshal([]byte(text), &value), "%s printed %q", name, text)
	s.addValue(name, value)
}

func (s surface) addValue(path string, value any) {
	s[path] = true
	switch value := value.(type) {
	case nil:
	case map[string]any:
		for key, field := range value {
			s.addValue(path+"."+key, field)
		}
	case []any:
		s[path+" is a list"] = true
		for _, item := range value {
			s.addValue(path+"[]", item)
		}
	default:
		s[fmt.Sprintf("%s is a %T", path, value)] = true
	}
}

var (
	commandList = regexp.MustCompile(`(?m)^[A-Z].*:\n((?:  [a-z-]+ +[A-Z].*\n)+)`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`)
)

func (s surface) addHelp(t *testing.T, tr tree, command ...string) {
	help := run(t, tr.dir, slices.Concat([]string{tr.program(t, command[0])}, command[1:], []string{"--help"})...)
	_, usage, _ := strings.Cut(help, "Usage:")
	name := strings.Join(command, " ")
	s[name] = true
	for _, flag := range flagLine.FindAllStringSubmatch(usage, -1) {
		s[fmt.Sprintf("%s %s, with a value: %t", name, flag[2], flag[3] != "")] = true
		if flag[1] != "" {
			s[name+" "+flag[1]+" for "+flag[2]] = true
		}
	}
	for _, list := range commandList.FindAllStringSubmatch(usage, -1) {
		for line := range strings.Lines(list[1]) {
			if sub := strings.Fields(line)[0]; !slices.Contains(command, sub) {
				s.addHelp(t, tr, append(slices.Clip(command), sub)...)
			}
		}
	}
}

func TestCommandsAndFlagsRemain(t *testing.T) {
	t.Parallel()
	of := func(tr tree) surface {
		s := surface{}
		s.addHelp(t, tr, "mserver")
		s.addHelp(t, tr, "nnode")
		return s
	}
	requireKept(t, of(released(t)), of(today(t)), 200)
}

const dbc = `VERSION ""
BU_: A B
BO_ 256 Fast: 8 A
BO_ 257 Old: 8 B
BO_ 258 Rare: 8 A
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;
BA_ "GenMsgCycleTime" BO_ 256 10;
BA_ "GenMsgCycleTime" BO_ 257 100;
`

func TestJSONOfOfflineCommandsRemains(t *testing.T) {
	t.Parallel()
	old, dir := released(t), t.TempDir()
	text := read(t, "testdata", "network.yaml")
	write(t, dir+"/net.yaml", text)
	write(t, dir+"/faults.yaml", text+"standby: true\nfaults: [{kind: dead, node: master, from: 500ms}, {kind: corrupt, rate: 1%}]\n")
	write(t, dir+"/refused.yaml", strings.NewReplacer("deadline: 1s", "deadline: 1ms", "deadline: 2s", "deadline: 1ms").Replace(text))
	write(t, dir+"/car.dbc", dbc)
	run(t, dir, old.program(t, "mserver"), "sim", "faults.yaml", "--duration", "2s", "--log", "scheduled.log")
	run(t, dir, old.program(t, "mserver"), "sim", "net.yaml", "--duration", "2s", "--native", "--log", "native.log")
	of := func(tr tree) surface {
		s := surface{}
		for _, command := range []string{
			"check net.yaml", "check refused.yaml",
			"sim faults.yaml --duration 2s", "sim net.yaml --duration 1s --native", "sim net.yaml --duration 1s --compare",
			"sim net.yaml --replay native.log",
			"analyze net.yaml", "analyze net.yaml --probability 1e-9 --log native.log",
			"ids --dlc 8", "ids net.yaml", "codec compare --size 2", "codec compare native.log",
			"trace native.log --bitrate 500k", "trace scheduled.log --network net.yaml",
			"import car.dbc -o out.yaml --force --legacy-node B", "import native.log -o out.yaml --force --bitrate 500k",
		} {
			// A verdict is an exit status too, so an error counts only if no JSON came.
			out, err := output(dir, slices.Concat([]string{tr.program(t, "mserver")}, strings.Fields(command), []string{"--json"})...)
			require.NotEmpty(t, out, "%v", err)
			s.addJSON(t, command+": ", out)
		}
		return s
	}
	requireKept(t, of(old), of(today(t)), 1000)
}

var jsonTag = regexp.MustCompile(`json:"(\w+)`)

// Some fields show only in trouble, so no run above sees them.
func TestJSONNamesAreStillDeclared(t *testing.T) {
	t.Parallel()
	of := func(tr tree) surface {
		s := surface{}
		require.NoError(t, fs.WalkDir(os.DirFS(tr.dir), ".", func(path string, _ fs.DirEntry, err error) error {
			// The report's JSON is read only by its own page.
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") && !strings.Contains(path, "/report/") {
				for _, tag := range jsonTag.FindAllStringSubmatch(read(t, tr.dir, path), -1) {
					s[tag[1]] = true
				}
			}
			return err
		}))
		return s
	}
	requireKept(t, of(released(t)), of(today(t)), 100)
}
