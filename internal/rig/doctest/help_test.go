package doctest

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// usersFiles makes what the examples may expect: the starter network, and a DBC file and a log
// that stand for the user's own.
const usersFiles = `set -e
mserver init net.yaml
mserver sim net.yaml --native --duration 2s --log drive.log
cat >car.dbc <<END
VERSION ""
BU_: ABS EPS ECM
BO_ 256 Command: 6 ECM
BO_ 512 Wheels: 8 ABS
BO_ 513 Angle: 4 EPS
BA_ "GenMsgCycleTime" BO_ 256 20;
BA_ "GenMsgCycleTime" BO_ 513 50;
END`

var (
	checkoutPath = regexp.MustCompile(`\b(configs|examples|docs|firmware)/`)
	commandList  = regexp.MustCompile(`(?m)^[A-Z].*:\n((?:  [a-z]+ +[A-Z].*\n)+)`)
	exampleList  = regexp.MustCompile(`(?m)^Examples:\n((?:  .*\n)+)`)

	// Such an example runs until it is stopped, or needs a bus or a program that does.
	liveExample = regexp.MustCompile(`(mserver|nnode) (run|bus) |--control |--from |candump `)
	ownCall     = regexp.MustCompile(`(mserver|nnode) [^|>]*`)
)

func helpExamplesNeedNoCheckout(t *testing.T) {
	files := t.TempDir()
	out, err := run(t, files, usersFiles)
	require.NoError(t, err, out)
	all := append(examples(t, "mserver"), examples(t, "nnode")...)
	require.Greater(t, len(all), 40)
	for _, example := range all {
		dir := t.TempDir()
		if !strings.HasPrefix(example, "mserver init") {
			require.NoError(t, os.CopyFS(dir, os.DirFS(files)))
		}
		script := example
		if liveExample.MatchString(example) { // With --help, its flags and their values are still parsed.
			script = ownCall.FindString(example) + " --help"
		}
		out, err := run(t, dir, script)
		assert.NoError(t, err, "%s\n%s", example, out)
	}
}

// examples returns those of a command and of all commands below it.
func examples(t *testing.T, command string) (all []string) {
	help, err := run(t, t.TempDir(), command+" --help")
	require.NoError(t, err, help)
	assert.NotRegexp(t, checkoutPath, help)
	_, usage, _ := strings.Cut(help, "Usage:")
	if list := exampleList.FindStringSubmatch(usage); list != nil {
		for line := range strings.Lines(list[1]) {
			all = append(all, strings.TrimSpace(line))
		}
	}
	groups := commandList.FindAllStringSubmatch(usage, -1)
	assert.True(t, len(all) > 0 || len(groups) > 0, "%s has no example", command)
	for _, group := range groups {
		for line := range strings.Lines(group[1]) {
			if name := strings.Fields(line)[0]; name != "help" && name != "completion" {
				all = append(all, examples(t, command+" "+name)...)
			}
		}
	}
	return all
}
