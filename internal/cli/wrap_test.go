package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWrapBreaksOnlyProse(t *testing.T) {
	words := strings.Repeat("word ", 14)
	assert.Equal(t, words[:69]+"\n  deadline: 87ms\n", Wrap(words+"deadline: 87ms\n"))
	assert.Equal(t, "label    "+words[:69]+"\n         more", Wrap("label    "+words+"more"))
	for _, whole := range []string{"a  b  " + words + words, "  mserver run " + words + words} {
		assert.Equal(t, whole, Wrap(whole))
	}
}
