package doctest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These pages start in an empty folder, with no checkout.
var fromNothing = []string{"docs/one-computer.md", "docs/microcontrollers.md", "docs/tutorial.md"}

func TestCommands(t *testing.T) {
	bin := t.TempDir()
	out, err := exec.Command("go", "build", "-o", bin, root+"/cmd/...").CombinedOutput()
	require.NoError(t, err, "%s", out)
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	t.Run("pages", pagesPrintWhatTheySay)
	t.Run("help", helpExamplesNeedNoCheckout)
}

// In a console block, a line that starts with "$ " is a command and the others are what it prints.
// A line "..." stands for any lines, and "..." within a line for any text. The blocks of a page
// share one shell, as a reader's would.
func pagesPrintWhatTheySay(t *testing.T) {
	const endOfBlock = "--- end of block ---"
	count := 0
	for _, page := range pages(t) {
		consoles := blocks(read(t, page), "console")
		count += len(consoles)
		t.Run(filepath.Base(page), func(t *testing.T) {
			dir := emptyFolder(t)
			if !slices.Contains(fromNothing, page) {
				for _, folder := range []string{"configs", "examples"} {
					require.NoError(t, os.CopyFS(filepath.Join(dir, folder), os.DirFS(filepath.Join(root, folder))))
				}
			}
			var script strings.Builder
			var patterns []string
			for _, block := range consoles {
				commands, pattern := split(block)
				script.WriteString(commands + "echo " + endOfBlock + "\n")
				patterns = append(patterns, pattern)
			}
			out, _ := run(t, dir, script.String()+"wait") // Pages show refusals too.
			printed := strings.Split(out, endOfBlock+"\n")
			require.Len(t, printed, len(consoles)+1, out)
			for i, block := range consoles {
				assert.Regexp(t, patterns[i], printed[i], block)
			}
		})
	}
	assert.Positive(t, count)
}

func split(block string) (script, pattern string) {
	continued := false
	for line := range strings.Lines(block) {
		command, isCommand := strings.CutPrefix(line, "$ ")
		switch {
		case isCommand || continued:
			script, continued = script+command, strings.HasSuffix(line, "\\\n")
		case line == "...\n":
			pattern += `(?:.*\n)*`
		default:
			pattern += strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, `.*`)
		}
	}
	return script, `\A` + pattern + `\z`
}

// emptyFolder has a shorter path than t.TempDir, since it may hold sockets.
func emptyFolder(t *testing.T) string {
	dir, err := os.MkdirTemp("", "doc")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, os.RemoveAll(dir)) })
	return dir
}

// run returns all that a script prints, and its exit status as an error.
func run(t *testing.T, dir, script string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-o", "pipefail", "-c", script)
	cmd.Dir = dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	out, err := cmd.CombinedOutput()
	require.NoError(t, ctx.Err(), "%s\n%s", script, out)
	return string(out), err
}
