package report

import (
	"encoding/json"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/sim"
)

// findings are what testdata/probe.js saw.
type findings struct {
	Errors, Details, Names, Filtered, Options []string
	Overflow, Images                          int
	Views                                     map[string]struct {
		Span, From float64
		Repainted  bool
	}
}

// browse opens a page in headless Chromium with the probe in it.
func browse(t *testing.T, page, window string) findings {
	t.Helper()
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not on PATH")
	}
	probe, err := os.ReadFile("testdata/probe.js")
	require.NoError(t, err)
	dir := t.TempDir()
	path := filepath.Join(dir, "report.html")
	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(page, "</head>", "<script>"+string(probe)+"</script></head>", 1)), 0o600))

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--user-data-dir=" + filepath.Join(dir, "profile"), "--window-size=" + window, "--dump-dom", "file://" + path,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root without it.
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), chromium, args...)
	cmd.Stderr = &stderr
	dom, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	match := regexp.MustCompile(`<pre id="probe">(.*)</pre>`).FindSubmatch(dom)
	require.NotNil(t, match, "the probe did not finish")
	var f findings
	require.NoError(t, json.Unmarshal([]byte(html.UnescapeString(string(match[1]))), &f))
	assert.Empty(t, f.Errors)
	assert.Zero(t, f.Overflow, "the page is wider than its window")
	return f
}

func TestTheTimelineZoomsAndTheTableFilters(t *testing.T) {
	t.Parallel()
	f := browse(t, render(t, manyServers(150, "100ms"), sim.Options{Duration: time.Second}).html, "1200,900")

	v := f.Views
	assert.InDelta(t, v["open"].Span/2, v["in"].Span, 0.002)
	assert.InDelta(t, v["open"].Span, v["out"].Span, 0.002)
	assert.Less(t, v["wheel"].Span, v["out"].Span/2)
	assert.Greater(t, v["drag"].From, v["wheel"].From)
	assert.Equal(t, v["wheel"].Span, v["drag"].Span)
	assert.Equal(t, 220.0, v["all"].Span)
	assert.Zero(t, v["start"].From)
	for name, view := range v {
		assert.Equal(t, name != "open", view.Repainted, name)
	}
	assert.Regexp(t, `trigger: frame 055#[0-9A-F]{16}, 0\.2\d\d ms from`, strings.Join(f.Details, "\n"))
	assert.Len(t, f.Names, 150)
	assert.Len(t, f.Filtered, 11) // s14, and s140 to s149
}

func TestHostileNamesStayTextInANarrowWindow(t *testing.T) {
	t.Parallel()
	names := []string{`</script><img src=x onerror=alert(1)><!--`, `"><script>throw 1</script>{{.}}&amp;` + strings.Repeat("W", 80)}
	yaml := strings.NewReplacer("fast", "'"+names[0]+"'", "slow", "'"+names[1]+"'", "node: a", "node: '<img src=y>'").Replace(pair)
	f := browse(t, render(t, yaml+"faults: [{kind: corrupt, rate: 5%}]\n", sim.Options{Duration: time.Second}).html, "500,900")
	assert.Equal(t, names, f.Names)
	assert.Equal(t, names, f.Options)
	assert.Zero(t, f.Images)
}

func TestAPageWithNoFramesHasNoScriptError(t *testing.T) {
	t.Parallel()
	f := browse(t, render(t, pair, sim.Options{Duration: time.Microsecond, Native: true}).html, "800,600")
	assert.Equal(t, 0.001, f.Views["all"].Span)
}
