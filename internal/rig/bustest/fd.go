package bustest

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/wire"
)

// FDContract checks what every FD bus must do, given two FD attachments to a quiet one, and one
// that was opened as for a classic bus.
func FDContract(t *testing.T, a, b, classic bus.Bus) {
	long := strings.Repeat("0123456789ABCDEF", 8)
	for _, c := range []struct{ sent, padding string }{
		{"123##1" + long, ""}, {"1ABCDEF0##0" + long[:24], ""}, {"123##1", ""}, {"123##1" + long[:18], "000000"}, {"123#0102", ""},
	} {
		f, err := wire.ParseFrame(c.sent)
		require.NoError(t, err)
		require.NoError(t, bus.Send(a, &f))
		for _, e := range []bus.Event{Expect(t, a, bus.Sent), Expect(t, b, bus.Received)} {
			require.Equal(t, c.sent+c.padding, e.Wire().String())
		}
		if f.IsFD() {
			Expect(t, classic, bus.FDFrame)
			require.ErrorIs(t, bus.Send(classic, &f), bus.ErrClassic)
		} else {
			require.Equal(t, c.sent, Expect(t, classic, bus.Received).Frame.String())
		}
	}
	require.ErrorContains(t, bus.Send(a, &wire.Frame{Flags: wire.FD, Length: wire.MaxFDSize + 1}), "send frame")
	require.ErrorContains(t, bus.Send(a, &wire.Frame{Length: 12}), "send frame")
}
