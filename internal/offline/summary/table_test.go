package summary

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestATableNarrowsOnlyAsFarAsItMust(t *testing.T) {
	for length, want := range map[int]string{
		50: `^name +period ms  over bound\nx+ +1 +2\n$`,
		60: `^name +period   over\n +ms  bound\nx+ +1 +2\n$`,
		67: `^name +period  over\n +ms bound\nx+ +1 +2\n$`,
		70: `^name +over\n +bound\nx+ +2\n$`,
		90: `^name +period ms  over bound\nx{90} +1 +2\n$`,
	} {
		table := NewTable("name", ">period ms", ">over bound")
		table.Add(strings.Repeat("x", length), "1", "2")
		assert.Regexp(t, want, table.Text("period ms"), length)
	}
}
