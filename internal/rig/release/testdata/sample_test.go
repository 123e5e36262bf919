// This file is compiled into the release's campaign package, so that the release itself draws
// the networks and judges them. It may use only what every release has.

package campaign

import (
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
)

var (
	sampleFile = flag.String("sample", "", "where to write the sample")
	rootFolder = flag.String("root", "", "the top of the release")
)

type judged struct {
	Kind, Name, Text string
	Digest           uint32
	Admitted         bool
	Load             float64
}

type sample struct {
	*testing.T
	all []judged
}

func (s *sample) plan(text string) *admission.Plan {
	c, err := plan(0, text)
	require.NoError(s, err)
	return c.Plan
}

func (s *sample) add(kind, name, text string) *admission.Plan {
	p := s.plan(text)
	admitted, ledger := p.Admitted(), admission.NewLedger(p)
	for _, app := range p.Network.Applications {
		_, err := ledger.Admit(app)
		admitted = admitted && err == nil
	}
	s.all = append(s.all, judged{kind, name, text, p.Digest(), admitted, p.Utilization / max(p.Capacity, 1e-9)})
	return p
}

func TestWriteSample(t *testing.T) {
	s := &sample{T: t}
	s.addFiles()
	for seed := range uint64(200) {
		name := fmt.Sprint("seed", seed)
		kind := "drawn"
		d, c, err := generate(seed, shape{maxServers: []int{160, 40, 40, 12, 12}[seed%5], outside: true, hostile: true},
			func(d *draft) float64 { return d.between(0.2, 0.95) })
		require.NoError(t, err)
		switch seed % 4 {
		case 0, 1:
			kind, c.Text = "full", s.fill(d, c)
		case 2:
			s.addApplications(name, d, c)
		}
		p := s.add(kind, name, c.Text)
		s.add("every_deadline", name, withDeadlines(c.Text, p, func() bool { return true }))
		if seed%2 == 1 {
			s.add("some_deadlines", name, withDeadlines(c.Text, p, func() bool { return d.chance(0.3) }))
		}
		s.addLegacyDeadlines(name, c.Text, p)
	}
	text, err := json.Marshal(s.all)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(*sampleFile, text, 0o644))
}

var yamlBlock = regexp.MustCompile("(?ms)^```yaml\n(.*?)^```$")

// starter fills in the template of mserver init.
var starter = strings.NewReplacer("$BITRATE", "500k", "$PERIOD", "10ms", "$DEADLINE", "20ms", "$LOG_PERIOD", "100ms", "$LOG_BUDGET", "2ms")

func (s *sample) addFiles() {
	root := os.DirFS(*rootFolder)
	require.NoError(s, fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		kind := filepath.Ext(path)
		if err != nil || kind != ".yaml" && kind != ".md" {
			return err
		}
		text, err := fs.ReadFile(root, path)
		if kind == ".yaml" && strings.Contains(string(text), "servers:") {
			text = []byte(starter.Replace(string(text)))
			s.add("shipped", path, string(text))
		}
		for i, block := range yamlBlock.FindAllStringSubmatch(string(text), -1) {
			if _, err := plan(0, block[1]); err == nil { // Others are parts of a file.
				s.add("shipped", fmt.Sprint(path, "#", i+1), block[1])
			}
		}
		return err
	}))
}

// fill returns the fullest admitted network that a few scalings of the draft's periods give.
func (s *sample) fill(d *draft, c Case) string {
	const aim = 0.9995
	best, most, unit := c.Text, 0.0, 0.0
	for _, server := range d.servers {
		unit += float64(server.slot) / server.period / 0.7
	}
	for try := 0; try < 10 && most < 0.999; try++ {
		text := d.text(unit)
		p := s.plan(text)
		if p.Capacity == 0 {
			break
		}
		load := p.Utilization / p.Capacity
		if p.Admitted() && load > most {
			best, most = text, load
		}
		unit *= load / aim
	}
	return best
}

// deadline returns the key for a bound. The package that writes times has moved, so scaled does it, which adds 1ns.
func deadline(bound time.Duration) string { return "deadline: " + scaled(bound-1, 1) + ", " }

// entry is the start of a server or an application, with its deadline if it has one.
var entry = regexp.MustCompile(`- \{name: (\w+), (deadline: [^,]+, )?`)

// withDeadlines gives the chosen servers their bound as a deadline.
func withDeadlines(text string, p *admission.Plan, chosen func() bool) string {
	bounds := map[string]time.Duration{}
	for i, server := range p.Network.Servers {
		bounds[server.Name] = p.Servers[i].Bound
	}
	return withBounds(text, bounds, chosen)
}

func withBounds(text string, bounds map[string]time.Duration, chosen func() bool) string {
	return entry.ReplaceAllStringFunc(text, func(start string) string {
		name := entry.FindStringSubmatch(start)[1]
		if bounds[name] == 0 || bounds[name] > time.Hour || !chosen() {
			return start
		}
		return "- {name: " + name + ", " + deadline(bounds[name])
	})
}

var legacyLine = regexp.MustCompile(`(?m)^  - \{id: `)

// addLegacyDeadlines adds the network with its legacy messages' bounds as their deadlines.
func (s *sample) addLegacyDeadlines(name, text string, p *admission.Plan) {
	i := -1
	tight := legacyLine.ReplaceAllStringFunc(text, func(start string) string {
		i++
		if p.Legacy[i].Bound == 0 {
			return start
		}
		return "  - {" + deadline(p.Legacy[i].Bound) + "id: "
	})
	if _, err := plan(0, tight); err == nil && tight != text { // The first release has no such key.
		s.add("legacy_deadlines", name, tight)
	}
}

// addApplications adds the network with as many of the campaign's applications as fit, and again
// with their bounds as deadlines.
func (s *sample) addApplications(name string, d *draft, c Case) {
	drawn := d.applications(c.Plan)
	all, err := plan(0, c.Text+drawn)
	if err != nil {
		return // An application drew one of the protocol's identifiers.
	}
	lines := strings.SplitAfter(drawn, "\n")
	ledger, fitting, tight := admission.NewLedger(all.Plan), "", ""
	for i, app := range all.Plan.Network.Applications {
		if lease, err := ledger.Admit(app); err == nil {
			fitting += lines[i+1]
			tight += withBounds(lines[i+1], map[string]time.Duration{app.Name: lease.Bound}, func() bool { return true })
		}
	}
	if fitting != "" {
		s.add("applications", name, c.Text+lines[0]+fitting)
		s.add("application_deadlines", name, c.Text+lines[0]+tight)
	}
}
