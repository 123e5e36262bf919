package importer

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const ms = time.Millisecond

func load(t *testing.T, r *Result) *network.Network {
	t.Helper()
	n, err := network.Read("net.yaml", bytes.NewReader(r.File))
	require.NoError(t, err)
	require.Len(t, n.Servers, r.Servers)
	require.Len(t, n.Legacy, r.Legacy)
	return n
}

func importText(t *testing.T, text string, o Options) (*Result, *network.Network) {
	t.Helper()
	r, err := Import(t.Context(), Input{"in", strings.NewReader(text)}, o)
	require.NoError(t, err)
	return r, load(t, r)
}

// dbcOf returns a DBC file with a slow message for each identifier.
func dbcOf(ids ...wire.ID) string {
	var out strings.Builder
	for i, id := range ids {
		fmt.Fprintf(&out, "BO_ %d M: 1 N%d\n", uint32(id), i%5)
	}
	return out.String() + `BA_DEF_DEF_ "GenMsgCycleTime" 10000;`
}

func TestNamesSurviveYAML(t *testing.T) {
	names := []string{"4WD", "null", "true", "0x10", "~", "a#b", "[x]", "{y}", "*z", "&w", "-", "it's", `a\b`, "Größe", "电池", "%p", "@q", "|", "<<"}
	var dbc strings.Builder
	for i, name := range names {
		fmt.Fprintf(&dbc, "BO_ %d %s: 8 %s\n", i+1, name, name)
	}
	_, n := importText(t, dbc.String(), Options{DefaultPeriod: time.Second})
	for _, s := range n.Servers {
		want := names[s.Messages[0].ID-1]
		assert.Equal(t, []string{want, want}, []string{s.Name, n.Nodes[s.Node].Name})
	}

	long := strings.Repeat("é", 200)
	r, n := importText(t, "BO_ 1 A: 8 X\nBO_ 2 A_003: 8 X\nBO_ 3 A: 8 X\nBO_ 4 : 8 X\nBO_ 5 \x1B[2J\u2028x: 8 X\nBO_ 6 "+long+": 8 "+long+"1\nBO_ 7 "+long+": 8 "+long+"2\nBO_ 1 B: 8 X\n",
		Options{DefaultPeriod: time.Second})
	assert.Len(t, n.Nodes, 3)
	assert.NotContains(t, string(r.File), "\x1B")
	assert.Equal(t, []Skipped{{ID: "0x001", Name: "B", Line: 8, Reason: "the same identifier as the message on line 1"}}, r.Skipped)
}

func TestStop(t *testing.T) {
	std, ext := wire.Standard, wire.Extended
	for _, c := range []struct {
		ids  []wire.ID
		want wire.ID
	}{
		{[]wire.ID{std(0x100)}, std(0x7EF)},
		{[]wire.ID{ext(0x1FBBFFFF)}, std(0x7EF)},
		{[]wire.ID{std(0x7EF)}, std(0x7FF)},
		{[]wire.ID{std(0x7EF), ext(1)}, ext(0x1FBFFFFF)},
		{[]wire.ID{ext(0x1FBC0000)}, ext(0x1FBFFFFF)},
		{[]wire.ID{std(0x7FF)}, ext(0x1FFFFFFF)},
		{[]wire.ID{ext(0x1FFFFFFE)}, ext(0x1FFFFFFF)},
	} {
		r, n := importText(t, dbcOf(c.ids...), Options{})
		assert.Equal(t, c.want, n.Cycle.StopID, "%v", c.ids)
		assert.Empty(t, r.Skipped)
	}
	last := dbcOf(std(1), ext(0x1FFFFFFF))
	r, _ := importText(t, last, Options{})
	assert.Contains(t, r.Skipped[0].Reason, "STOP")
	r, _ = importText(t, last, Options{LegacyIDs: []wire.ID{ext(0x1FFFFFFF)}})
	assert.Contains(t, strings.Join(r.Warnings, "\n"), "loses even to STOP")
}

func TestOwnIdentifiersAvoidEveryMessageOfACrowdedBus(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for round := range 12 {
		var ids []wire.ID
		for _, base := range []uint32{0x50, 0x6E5, 0x7E8, 0x7F0} {
			for i := range uint32(15) {
				switch rng.IntN(4) {
				case 0:
					ids = append(ids, wire.Extended((base+i)<<18|rng.Uint32N(1<<18)))
				case 1, 2:
					ids = append(ids, wire.Standard(base+i))
				}
			}
		}
		r, n := importText(t, dbcOf(ids...), Options{SkipNodes: []string{"n0"}, LegacyNodes: []string{"N1"}})
		require.Len(t, ids, r.Imported+len(r.Skipped))
		own := []wire.ID{n.Cycle.TriggerID, n.Cycle.StandbyID, n.Cycle.StopID}
		for _, node := range n.Nodes {
			own = append(own, node.ControlID)
		}
		for i, id := range ids {
			require.NotContains(t, own, id, "round %d", round)
			require.False(t, id.Base() == n.Cycle.TriggerID.Value())
			require.True(t, i%5 == 0 || id.Beats(n.Cycle.StopID))
		}
	}
}

func TestABusWithAlmostEveryIdentifier(t *testing.T) {
	var ids []wire.ID
	for i := range uint32(0x800) {
		ids = append(ids, wire.Standard(i))
	}
	keepOne := Options{SkipNodes: []string{"N0", "N1", "N2", "N3"}}
	_, n := importText(t, dbcOf(ids[2:]...), keepOne)
	assert.Zero(t, n.Reservations)
	_, err := Import(t.Context(), Input{"in", strings.NewReader(dbcOf(ids[1:]...))}, keepOne)
	assert.ErrorContains(t, err, "free for triggers")
}

func TestSeveralSenders(t *testing.T) {
	const dbc = "BO_ 1 A: 8 Petrol\nBO_ 2 B: 8 Other\nBO_TX_BU_ 1 : Petrol,Diesel;\n"
	_, n := importText(t, dbc, Options{DefaultPeriod: time.Second, SkipNodes: []string{"Petrol"}})
	assert.Equal(t, "Diesel", n.Nodes[n.Servers[0].Node].Name)
	_, n = importText(t, dbc, Options{DefaultPeriod: time.Second, LegacyNodes: []string{"Diesel"}})
	assert.Equal(t, "A", n.Legacy[0].Name)
}

func TestEveryCodecLoads(t *testing.T) {
	for _, name := range append(codec.Names(), "xor:0x55") {
		c, err := codec.Parse(name)
		require.NoError(t, err)
		_, n := importText(t, "BO_ 1 A: 2 X\nBO_ 2 B: 8 X\n", Options{DefaultPeriod: time.Second, Codec: c})
		assert.Equal(t, c.Name(), n.Servers[0].Messages[0].Codec.Name())
		assert.Equal(t, 8, n.Servers[1].Messages[0].Size)
	}
}

func TestACoarseLogGivesOnlyThePeriodsThatItCan(t *testing.T) {
	var log strings.Builder
	for i := range 6000 { // 10 ms apart, stamped in whole seconds
		fmt.Fprintf(&log, "(%d.000000) can0 100#00\n", 100+i/100)
		if i%500 == 0 {
			fmt.Fprintf(&log, "(%d.000000) can0 200#00\n", 100+i/100)
		}
	}
	r, n := importText(t, log.String(), Options{Bitrate: 500_000})
	assert.Equal(t, []Skipped{{ID: "0x100", Line: 1, Reason: "no period: timestamps in steps of 1s are too coarse"}}, r.Skipped)
	assert.Equal(t, 5*time.Second, n.Servers[0].Period)
	assert.Contains(t, r.Warnings[0], "coarse")
}

func TestIrregularTrafficGetsItsMeanRateWhenMoreWouldNotFit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var log []byte
	for i := range time.Duration(4000) {
		log = canlog.AppendLine(log, i*1250*time.Microsecond, "can0", wire.Standard(0x100+rng.Uint32N(10)).Frame())
	}
	roomy, _ := importText(t, string(log), Options{Bitrate: 500_000})
	assert.Empty(t, roomy.Warnings)
	tight, n := importText(t, string(log), Options{Bitrate: 62_500})
	assert.True(t, tight.Admitted)
	assert.Contains(t, tight.Warnings[0], "only the mean rate")
	assert.InEpsilon(t, 12.5*float64(ms), float64(n.Servers[0].Period), 0.1)
}

// Whatever the input, there is an error or a file that loads, and nothing else can happen.
func FuzzImport(f *testing.F) {
	f.Add("BO_ 2047 a b: 8 X\nBO_ 2684354559 \"q: 9 Y\nBO_TX_BU_ 2047 : \"a // b\",c;\nBA_ \"GenMsgCycleTime\" BO_ 2047 1e9;", true)
	f.Add("(1.0) c 055#11\n(1.000001) c 055#1122\n(9000.0) c 1FFFFFFF#R\n(0.5) c 7FF##1\n(9001.0) c 055#\n", false)
	f.Add("time_ms,id_hex,dlc,data\n980,1,1,FF\n990,1,1,F\n999,2,0,\n0,1,1,FF\n10,1,9,0102030405060708\n", false)
	f.Fuzz(func(t *testing.T, text string, withDefault bool) {
		o := Options{}
		if withDefault {
			o.DefaultPeriod = 100 * ms
		}
		r, err := Import(context.Background(), Input{"in", strings.NewReader(text)}, o)
		if err != nil {
			require.NotContains(t, err.Error(), "valid network")
		} else if r.File != nil {
			load(t, r)
		}
	})
}
