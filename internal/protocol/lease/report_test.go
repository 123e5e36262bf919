package lease

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/protocol/trigger"
)

// The joiner is that of the masters that know no reports.
func TestAReportIsNoWordOfALease(t *testing.T) {
	report := trigger.Report{Kind: trigger.StallAgain, Age: 640 * time.Microsecond, Length: time.Millisecond}
	require.Equal(t, trigger.Word(0b0111_0_1_010_0000000000000000001010_0000000000000011111010), report.Word())
	read, ok := report.Word().Report()
	require.True(t, ok)
	require.Equal(t, report, read)

	var out splitter
	var in joiner
	var whole []byte
	for out.load([]byte("a message of words")); out.busy(); {
		require.Nil(t, in.add(report.Word()))
		w := out.word()
		_, isReport := w.Report()
		require.False(t, isReport)
		whole = in.add(w)
	}
	require.Contains(t, string(whole), "a message of words")
}
