package trigger_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

func TestAMemoChangesNoResult(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	formats := []trigger.Format{{Codec: codec.ZS}, {Codec: codec.Plain}, {Codec: codec.ZS, FD: true}}
	var memo trigger.Memo
	var alone, sharing [3]trigger.Reader
	for cycle := range 2000 {
		grants := []int{random.IntN(4), random.IntN(4), random.IntN(100)}
		slices.Sort(grants)
		format := formats[random.IntN(len(formats))]
		for _, sent := range (trigger.Trigger{Cycle: uint8(cycle), Grants: grants}).Append(nil, 1+random.IntN(2)) {
			for i := range alone {
				f, expected := format.Frame(sent, wire.Standard(1)), format
				switch random.IntN(16) {
				case 0:
					f.Data[random.IntN(8)] ^= 1 << random.IntN(8)
				case 1:
					f.Flags ^= wire.Remote
				case 2:
					expected = formats[random.IntN(len(formats))]
				}
				want, wantOK := expected.Read(&f)
				word, ok := memo.Word(expected, &f)
				require.Equal(t, wantOK, ok)
				require.Equal(t, want, word)
				if !ok || word.IsControl() {
					continue
				}
				wantTrigger, wantResult := alone[i].Read(word)
				got, result := sharing[i].ReadWith(&memo, word)
				require.Equal(t, wantResult, result)
				require.Equal(t, wantTrigger, got)
				clear(got.Grants)
			}
		}
	}
}
