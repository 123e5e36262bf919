package fixed

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestRounding(t *testing.T) {
	require.Equal(t, 3*time.Hour, Of(6, 2).Floor(time.Hour))
	require.Equal(t, time.Duration(33), Of(1, 3).Floor(100))
	require.Equal(t, time.Duration(34), Of(1, 3).Ceil(100))
	require.Equal(t, Below(0.1)+1, Above(0.1))
}

func TestLimits(t *testing.T) {
	require.Equal(t, largest, Of(math.MaxInt64, 1))
	require.Equal(t, One, Above(7))
	require.Zero(t, Of(1, 0)+Below(math.NaN())+Above(-1))
	require.Zero(t, One.Ceil(-1))
}
