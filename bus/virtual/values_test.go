package virtual_test

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/wire"
)

func TestZeroHubHasStopped(t *testing.T) {
	var hub virtual.Hub
	_, err := hub.Attach()
	require.ErrorIs(t, err, bus.ErrClosed)
	require.Zero(t, hub.Stats())
	require.NoError(t, hub.Close())
	<-hub.Done()
}

func TestWrongValuesAreErrors(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "s")
	hub, err := virtual.NewHub(virtual.Config{Bitrate: 500_000, Path: path})
	require.NoError(t, err)
	defer hub.Close()
	for _, bitrate := range []wire.Bitrate{math.MinInt, -1, 0, math.MaxInt} {
		_, err = virtual.NewHub(virtual.Config{Bitrate: bitrate})
		require.ErrorContains(t, err, "bit rate")
		_, err = virtual.Dial(path, bitrate)
		require.ErrorContains(t, err, "runs at 500000")
	}
	for _, wrong := range []string{"\x00", path + "\x00x", "@", dir, path + "/s", strings.Repeat("x", 1<<16)} {
		_, err = virtual.NewHub(virtual.Config{Bitrate: 500_000, Path: wrong})
		require.Error(t, err)
		_, err = virtual.Dial(wrong, 500_000)
		require.Error(t, err)
	}
}
