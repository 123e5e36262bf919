package netedit_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/format/netedit"
	"github.com/servercan/servercan/network"
)

func TestSharedWithinGetsTheLongest(t *testing.T) {
	const file = `bus: {bitrate: 1M}
codec: plain
servers:
  - {name: a, node: pc, period: 9ms, messages: [{id: 1, replies: [{id: 17, within: &w 200us}]}]} # stays
  - {name: b, node: pc, period: 9ms, messages: [{id: 2, replies: [{id: 18, within: *w}]}]}
`
	text, err := netedit.SetWithin("net.yaml", []byte(file), func(_ *network.Server, r network.Reply) time.Duration {
		return time.Duration(r.ID) * time.Microsecond
	})
	require.NoError(t, err)
	require.Equal(t, strings.Replace(file, "200us", "18us", 1), string(text))
}
