package poll

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// The times are made up, since the timers are only set and never waited for.
func TestATimerIsPendingForNoLaterThanTheDeadline(t *testing.T) {
	const ms = time.Millisecond
	w, err := NewWaiter()
	require.NoError(t, err)
	defer w.Close()
	for _, c := range []struct{ now, deadline, goesOff time.Duration }{
		{0, Forever, time.Second},
		{ms, 500 * ms, 490 * ms},         // an earlier deadline
		{2 * ms, 600 * ms, 490 * ms},     // one that is put off costs no call
		{3 * ms, 4 * ms, 4 * ms},         // a near one
		{5 * ms, 600 * ms, 490 * ms},     // which leaves the far timer alone
		{490 * ms, 600 * ms, 590 * ms},   // the far timer has gone off
		{590 * ms, 600 * ms, 600 * ms},   // the last stretch
		{601 * ms, 2000 * ms, 1601 * ms}, // no wait is longer than a second
	} {
		timer, err := w.timerFor(c.now, c.deadline)
		require.NoError(t, err)
		require.Equal(t, c.goesOff, timer.at, "%+v", c)
		var left unix.ItimerSpec
		require.NoError(t, unix.TimerfdGettime(timer.fd, &left))
		require.LessOrEqual(t, time.Duration(left.Value.Nano()), c.deadline)
	}
}
