package doctest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

const root = "../../.."

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(filepath.Join(root, path))
	require.NoError(t, err)
	return string(text)
}

func pages(t *testing.T) []string {
	paths, err := filepath.Glob(root + "/docs/*.md")
	require.NoError(t, err)
	for i := range paths {
		paths[i] = strings.TrimPrefix(paths[i], root+"/")
	}
	return append(paths, "README.md")
}

func blocks(text, language string) (all []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(text, -1) {
		all = append(all, match[1])
	}
	return all
}

// In a console block, a line that starts with "$ " is a command and the others are what it prints.
// A line "..." stands for any lines. The blocks of a page share a folder.
func TestCommandsPrintWhatThePagesSay(t *testing.T) {
	bin := t.TempDir()
	out, err := exec.Command("go", "build", "-o", bin, root+"/cmd/...").CombinedOutput()
	require.NoError(t, err, "%s", out)
	count := 0
	for _, page := range pages(t) {
		dir, err := os.MkdirTemp("", "doc") // short, since it holds sockets
		require.NoError(t, err)
		defer os.RemoveAll(dir)
		for _, folder := range []string{"configs", "examples"} {
			require.NoError(t, os.CopyFS(filepath.Join(dir, folder), os.DirFS(filepath.Join(root, folder))))
		}
		for _, block := range blocks(read(t, page), "console") {
			count++
			script, want := split(block)
			assert.Regexp(t, want, run(t, dir, bin, script), "%s:\n%s", page, block)
		}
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
			pattern += regexp.QuoteMeta(line)
		}
	}
	return script, `\A` + pattern + `\z`
}

// run ignores the exit status, since pages show refusals too.
func run(t *testing.T, dir, bin, script string) string {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-c", script+"wait")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	out, _ := cmd.CombinedOutput()
	require.NoError(t, ctx.Err(), "%s", script)
	return string(out)
}

func TestNetworkFilesAreAdmitted(t *testing.T) {
	count := 0
	for _, page := range pages(t) {
		for _, block := range blocks(read(t, page), "yaml") {
			if !strings.Contains(block, "bitrate:") || !strings.Contains(block, "servers:") || strings.Contains(block, "...") {
				continue
			}
			count++
			n, err := network.Read(page, strings.NewReader(block))
			require.NoError(t, err)
			assert.NoError(t, admission.NewPlan(n).Err())
		}
	}
	assert.Positive(t, count)
}

func TestLinksLeadSomewhere(t *testing.T) {
	link, heading := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, page := range pages(t) {
		for _, match := range link.FindAllStringSubmatch(read(t, page), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(filepath.Join(root, target)); !assert.NoError(t, err, page) || match[2] == "" {
				continue
			}
			var anchors []string
			for _, h := range heading.FindAllStringSubmatch(read(t, target), -1) {
				anchors = append(anchors, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
			}
			assert.Contains(t, anchors, match[2], "%s links to %s", page, target)
		}
	}
}
