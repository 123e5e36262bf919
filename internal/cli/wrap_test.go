package cli

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWrapBreaksOnlyProse(t *testing.T) {
	words := strings.Repeat("word ", 14)
	assert.Equal(t, words[:69]+"\n  deadline: 87ms\n", Wrap(words+"deadline: 87ms\n"))
	assert.Equal(t, "label    "+words[:69]+"\n         more", Wrap("label    "+words+"more"))
	for _, whole := range []string{"a  b  " + words + words, "  mserver run " + words + words} {
		assert.Equal(t, whole, Wrap(whole))
	}
}

type sentence string

func (s sentence) Text() string { return string(s) }

func TestAnAnswerStaysOneLineInAPipe(t *testing.T) {
	long := sentence(strings.Repeat("word ", 30) + "end\n")
	printed := func(result Result, asJSON bool) string {
		var out strings.Builder
		cmd := new(cobra.Command)
		cmd.SetOut(&out)
		require.NoError(t, Print(cmd, result, asJSON))
		return out.String()
	}
	assert.Equal(t, 2, strings.Count(printed(long, false), "\n"))
	assert.Equal(t, string(long), printed(Answer{long}, false))
	assert.Equal(t, printed(long, true), printed(Answer{long}, true))
}
