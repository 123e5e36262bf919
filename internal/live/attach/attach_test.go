package attach

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/wire"
)

func TestOpen(t *testing.T) {
	for _, name := range []string{"", "unix:", "/tmp/bus", "tcp:1", "a-name-that-is-too-long"} {
		_, err := Open(name, wire.Rates{Nominal: 500_000})
		require.ErrorIs(t, err, ErrName, name)
	}
	_, err := Open("absent9", wire.Rates{Nominal: 500_000})
	require.Regexp(t, `no SocketCAN.*unix:PATH|no interface "absent9"`, err)

	path := filepath.Join(t.TempDir(), "s")
	hub, err := virtual.NewHub(virtual.Config{Bitrate: 500_000, Path: path})
	require.NoError(t, err)
	defer hub.Close()
	a, err := Open("unix:"+path, wire.Rates{Nominal: 500_000})
	require.NoError(t, err)
	require.NoError(t, a.Close())
	_, err = OpenApp("unix:"+path, 0, false)
	require.ErrorContains(t, err, "must be an interface")
}
