package servers_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
)

// Refunds move the clock back. A deadline that followed it would overtake grants that were
// promised their turn.
func TestATBSDeadlineNeverMovesEarlier(t *testing.T) {
	const ms = time.Millisecond
	rule := tbs.Bandwidth(ms, 10*ms)
	assert.Equal(t, servers.State{Clock: 10 * ms, Deadline: 25 * ms}, rule.Use(servers.State{Deadline: 25 * ms}))
	assert.Equal(t, servers.State{Clock: 10 * ms, Deadline: 20 * ms}, rule.Use(servers.State{Deadline: 10 * ms}))
}
