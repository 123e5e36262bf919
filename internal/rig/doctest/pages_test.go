package doctest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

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
	return append(paths, "README.md", "examples/pipeline/README.md", "firmware/example/ctucan/README.md")
}

func blocks(text, language string) (all []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(text, -1) {
		all = append(all, match[1])
	}
	return all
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
