package e2e

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

// root is the repository, seen from this package's folder.
const root = "../../.."

// scratch holds the programs and each test's folder. Its path is short, as sockets need.
var scratch string

func TestMain(m *testing.M) {
	// The tests mostly wait, so more of them than there are CPUs can run at once.
	err := flag.Set("test.parallel", "12")
	if err == nil {
		scratch, err = os.MkdirTemp("", "e2e")
	}
	if err == nil {
		err = os.Chmod(scratch, 0o755) // for programs that run as another user
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// programs returns the folder of mserver and nnode: SERVERCAN_BIN, or else a fresh build, which
// has the race detector if the test has.
var programs = sync.OnceValues(func() (string, error) {
	if dir := os.Getenv("SERVERCAN_BIN"); dir != "" {
		return filepath.Abs(dir)
	}
	args := []string{"build", "-buildvcs=false", "-ldflags=-w", "-o", scratch + "/"}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	if out, err := exec.Command("go", append(args, root+"/cmd/...")...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("build the programs: %w: %s", err, out)
	}
	return scratch, touchSources()
})

// touchSources makes go test forget a cached result when the programs' source changes.
func touchSources() error {
	return fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if path == ".git" && entry.IsDir() {
			return fs.SkipDir
		} else if strings.HasSuffix(path, ".go") {
			_, err = os.Stat(filepath.Join(root, path))
		}
		return err
	})
}
