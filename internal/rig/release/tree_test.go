//go:build release

package release

import (
	"bytes"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// tree is a version of the source.
type tree struct {
	name, dir string
}

func today(t *testing.T) tree {
	t.Helper()
	dir, err := filepath.Abs("../../..")
	require.NoError(t, err)
	return tree{"today", dir}
}

var unpacking sync.Mutex

// tree unpacks the release outside the checkout, where no search or formatter meets it, and
// always in the same place, so that Go's build cache knows it.
func (r release) tree(t *testing.T) tree {
	t.Helper()
	unpacking.Lock()
	defer unpacking.Unlock()
	root := today(t).dir
	_, err := output(root, "git", "cat-file", "-e", r.commit)
	require.NoError(t, err, "git history lacks the release, commit %s; use a full clone, or run git fetch --unshallow", r.name())
	cache, err := os.UserCacheDir()
	require.NoError(t, err)
	dir := filepath.Join(cache, "servercan", "release-"+r.name())
	create(t, dir, func(partial string) {
		require.NoError(t, os.Mkdir(partial, 0o755))
		archive := filepath.Join(t.TempDir(), "release.tar")
		run(t, root, "git", "archive", "--output", archive, r.commit)
		run(t, partial, "tar", "-xf", archive)
	})
	return tree{r.name(), dir}
}

// create has fill make a file or folder, unless an earlier run has.
func create(t *testing.T, path string, fill func(partial string)) {
	t.Helper()
	if _, err := os.Stat(path); err == nil {
		return
	}
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	partial := fmt.Sprint(path, ".partial", os.Getpid())
	defer os.RemoveAll(partial)
	fill(partial)
	if err := os.Rename(partial, path); !os.IsExist(err) { // Another run was quicker.
		require.NoError(t, err)
	}
}

// output runs a command in dir. The error has what the command complained of.
func output(dir string, command ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", strings.Join(command, " "), err, out, &stderr)
	}
	return string(out), err
}

func run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	out, err := output(dir, command...)
	require.NoError(t, err)
	return out
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// bin holds the programs of all trees during a run.
var bin string

func TestMain(m *testing.M) {
	// The live tests mostly wait, so more of them can run at once than there are processors.
	err := flag.Set("test.parallel", fmt.Sprint(max(4, runtime.GOMAXPROCS(0))))
	if err != nil {
		log.Fatal(err)
	}
	bin, err = os.MkdirTemp("", "release")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(bin)
	m.Run()
	slices.SortStableFunc(summary.lines, func(a, b string) int { return strings.Compare(a[:7], b[:7]) })
	for _, line := range summary.lines {
		fmt.Println(line)
	}
}

var summary struct {
	sync.Mutex
	lines []string
}

// summarize adds a line to those that end the run's output. It starts with a release's name.
func summarize(format string, args ...any) {
	summary.Lock()
	defer summary.Unlock()
	summary.lines = append(summary.lines, fmt.Sprintf(format, args...))
}

var builds sync.Map // of func() (string, error), by the tree's name

// program returns the path of mserver or nnode.
func (tr tree) program(t *testing.T, name string) string {
	t.Helper()
	dir := filepath.Join(bin, tr.name)
	build, _ := builds.LoadOrStore(tr.name, sync.OnceValues(func() (string, error) {
		return output(tr.dir, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", dir+"/", "./cmd/...")
	}))
	_, err := build.(func() (string, error))()
	require.NoError(t, err)
	return filepath.Join(dir, name)
}
