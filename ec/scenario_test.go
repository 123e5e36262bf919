package ec_test

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the expected output in testdata/*.txt")

const (
	sectionMark = "# Section: "
	commandMark = "> "
	outputMark  = "    "
)

func scenarios(t *testing.T) map[string]string {
	paths, err := filepath.Glob("testdata/*.txt")
	require.NoError(t, err)
	all := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		all[path] = string(text)
	}
	return all
}

// TestScenarios plays the files that testdata/README.md describes.
func TestScenarios(t *testing.T) {
	for path, want := range scenarios(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			s := newStage(t)
			for line := range strings.Lines(want) {
				if strings.HasPrefix(line, outputMark) {
					continue
				}
				s.text.WriteString(line)
				if command, ok := strings.CutPrefix(line, commandMark); ok {
					s.do(strings.Fields(command))
				}
			}
			if *update {
				require.NoError(t, os.WriteFile(path, []byte(s.text.String()), 0o644))
				return
			}
			assert.Equal(t, want, s.text.String(), "if the change is meant, run: go test ./ec -run Scenarios -update")
		})
	}
}

func TestEachSectionOfTheProtocolHasAScenario(t *testing.T) {
	page, err := os.ReadFile("../docs/protocol.md")
	require.NoError(t, err)
	// The page ends with the lease protocol, which has a package and tests of its own.
	cycles, _, _ := strings.Cut(string(page), "\n## The lease protocol\n")
	sections, played := map[string]bool{}, map[string]bool{}
	for _, heading := range regexp.MustCompile(`(?m)^##+ (.*)\n\n[^#]`).FindAllStringSubmatch(cycles, -1) {
		sections[heading[1]] = true
	}
	for _, text := range scenarios(t) {
		first, _, _ := strings.Cut(text, "\n")
		played[strings.TrimPrefix(first, sectionMark)] = true
	}
	assert.Equal(t, sections, played)
}
