// Package samples gives tests the public DBC files and logs that are kept beside the repository.
package samples

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// File is one sample.
type File struct {
	Name, Path string

	// Counts holds the figures that SOURCES.tsv gives for it, such as "frames".
	Counts map[string]float64
}

var count = regexp.MustCompile(`([a-zA-Z][^ ;]*)=([0-9.]+)`)

// In returns the samples whose name has the prefix, such as "dbc/" or "logs/". It skips the
// test if they are absent.
func In(t *testing.T, prefix string) (files []File) {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	dir := filepath.Join(filepath.Dir(source), "../../../shared/data")
	index, err := os.ReadFile(filepath.Join(dir, "SOURCES.tsv"))
	if os.IsNotExist(err) {
		t.Skipf("the public samples are absent from %s", dir)
	}
	require.NoError(t, err)
	for line := range strings.Lines(string(index)) {
		columns := strings.Split(line, "\t")
		if !strings.HasPrefix(columns[0], prefix) {
			continue
		}
		f := File{filepath.Base(columns[0]), filepath.Join(dir, columns[0]), map[string]float64{}}
		for _, match := range count.FindAllStringSubmatch(columns[len(columns)-1], -1) {
			f.Counts[match[1]], err = strconv.ParseFloat(match[2], 64)
			require.NoError(t, err)
		}
		files = append(files, f)
	}
	require.NotEmpty(t, files, prefix)
	return files
}

// Open opens the sample until the test ends.
func (f File) Open(t *testing.T) *os.File {
	t.Helper()
	file, err := os.Open(f.Path)
	require.NoError(t, err)
	t.Cleanup(func() { _ = file.Close() })
	return file
}
