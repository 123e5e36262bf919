package poll

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/wire"
)

// batches gives two events at each read, and is drained by its second.
type batches struct{ reads int }

func (b *batches) Read(events *Events) (bool, error) {
	b.reads++
	events.Push(bus.Event{Kind: bus.Received})
	events.Push(bus.Event{Kind: bus.Received})
	return b.reads == 2, nil
}

func (*batches) Send(wire.Frame) error      { return nil }
func (*batches) Next() (int, time.Duration) { return -1, Forever }
func (*batches) Release()                   {}

func TestAnAttachmentIsDrainedOnlyOnceAllWasReadAndReturned(t *testing.T) {
	b, err := Attach(new(batches))
	require.NoError(t, err)
	r := b.(*Attachment)
	defer r.Close()
	start := bus.Now()
	for _, drained := range []bool{false, false, false, true} {
		_, err = r.Receive(0)
		require.NoError(t, err)
		assert.Equal(t, drained, r.DrainedSince(start))
	}
	assert.False(t, r.DrainedSince(bus.Now()+1), "it cannot vouch for the time since its read")
}
