//go:build release

package release

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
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

func TestCommandsAndFlagsRemain(t *testing.T) { each(t, compareHelp) }

func compareHelp(t *testing.T, r release) {
	of := func(tr tree) surface {
		s := surface{}
		s.addHelp(t, tr, "mserver")
		s.addHelp(t, tr, "nnode")
		return s
	}
	requireKept(t, of(r.tree(t)), of(today(t)), r.least.flags)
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

// inputs writes the files that the offline commands read, into a new folder.
func inputs(t *testing.T) (dir string) {
	dir = t.TempDir()
	polled, kinds := polledBus.text(t), kindsBus.text(t)
	for name, text := range map[string]string{
		"net.yaml":     polled,
		"faults.yaml":  polled + "standby: true\nfaults: [{kind: dead, node: master, from: 500ms}, {kind: corrupt, rate: 1%}]\n",
		"refused.yaml": strings.NewReplacer("deadline: 1s", "deadline: 1ms", "deadline: 2s", "deadline: 1ms").Replace(polled),
		"tunable.yaml": strings.Replace(polled, "deadline: 1s", "deadline: 5ms", 1),
		"kinds.yaml":   kinds,
		"stalls.yaml":  strings.Replace(kinds, "gap: 100us", "gap: 100us, stall: {length: 5ms, interval: 1s}", 1),
		"car.dbc":      dbc,

		// What mserver run --json of fc7a2a2 once printed for net.yaml.
		"measured.json": read(t, "testdata", "measured.json"),
	} {
		write(t, filepath.Join(dir, name), text)
	}
	return dir
}

func TestJSONOfOfflineCommandsRemains(t *testing.T) { each(t, compareOfflineJSON) }

func compareOfflineJSON(t *testing.T, r release) {
	old := r.tree(t)
	dir := inputs(t)
	of := func(tr tree) surface {
		s := surface{}
		for _, command := range r.commands {
			args := strings.Fields(command)
			if tr != old && args[0] == "sim" && slices.Contains(args, "--log") {
				args[slices.Index(args, "--log")+1] = "today.log" // Both read the release's logs.
			}
			// A verdict is an exit status too, so an error counts only if no JSON came.
			out, err := output(dir, slices.Concat([]string{tr.program(t, "mserver")}, args, []string{"--json"})...)
			require.NotEmpty(t, out, "%v", err)
			s.addJSON(t, command+": ", out)
		}
		return s
	}
	requireKept(t, of(old), of(today(t)), r.least.offline)
}

var jsonTag = regexp.MustCompile(`json:"(\w+)`)

// Some fields show only in trouble, so no run above sees them.
func TestJSONNamesAreStillDeclared(t *testing.T) { each(t, compareJSONNames) }

func compareJSONNames(t *testing.T, r release) {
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
	requireKept(t, of(r.tree(t)), of(today(t)), r.least.declared)
}
