package bus

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// The names are labels of metrics.
func TestEveryKindHasANameOfItsOwn(t *testing.T) {
	seen := map[string]bool{"unknown": true}
	for number := range 256 {
		kind := Kind(number)
		require.Equal(t, kind > Unfit, seen[kind.String()], number)
		seen[kind.String()] = true
	}
	require.Equal(t, "link_up", Kind(13).String(), "released kinds keep their numbers")
}
