package compare

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/format/cheader"
)

// fleet is some nodes of a network that share one header.
type fleet struct {
	text  string
	nodes []string
}

func joints() fleet {
	f := fleet{text: "bus: {bitrate: 1M, data_bitrate: 5M}\ncodec: plain\nreservations: 0\nnodes:\n  - {name: pc, profile: rt-linux, master: true}\n"}
	servers := "servers:\n"
	for i := 1; i <= 12; i++ {
		f.nodes = append(f.nodes, fmt.Sprintf("joint%d", i))
		f.text += fmt.Sprintf("  - {name: joint%d, profile: mcu}\n", i)
		const server = "  - {name: %s%d, node: %s, kind: sync, period: 2850us, messages: [{id: %#x, size: 24, fd: true}]}\n"
		servers += fmt.Sprintf(server, "command", i, "pc", 0x100+i) + fmt.Sprintf(server, "feedback", i, f.nodes[i-1], 0x200+i)
	}
	f.text += servers
	return f
}

// unlike returns the nodes of a random network, which differ in their sizes and their options.
func unlike(t *testing.T, index int) fleet {
	text, _, _ := strings.Cut(newSubject(t, index).text, "applications:")
	return fleet{text, []string{"b", "ecu", "a"}}
}

// export returns the fleet's boards, numbered from first among the driver's nodes. The first has
// the shared header, and each gives the driver its own names for it.
func (f fleet) export(t *testing.T, first int) (boards []subject) {
	plan := load(t, f.text)
	margin := time.Millisecond + (time.Microsecond-plan.Silence%time.Microsecond)%time.Microsecond
	prefix := fmt.Sprintf("set%d", first)
	header, err := cheader.GenerateBoards(plan, cheader.Options{Boards: f.nodes, Prefix: prefix, Margin: margin})
	require.NoError(t, err)
	for number, name := range f.nodes {
		s := subject{text: f.text, plan: plan, margin: margin, fd: strings.Contains(f.text, "data_bitrate"), index: first + number, name: name}
		s.header = fmt.Appendf(header, "#define n%[1]d_memory %[2]s_memory\n#define n%[1]d_ticks %[2]s_ticks\n#define n%[1]d_listen %[2]s_listen\n"+
			"#define n%[1]d_init(memory, ...) %[2]s_init(memory, %[3]d, __VA_ARGS__)\n", s.index, prefix, number)
		for place, server := range plan.Network.Servers {
			if server.Node == s.node() && server.MaxAge > 0 {
				s.aging = append(s.aging, place)
			}
		}
		boards, header = append(boards, s), nil
	}
	return boards
}

func headersOf(subjects []subject) (headers [][]byte) {
	for _, s := range subjects {
		headers = append(headers, s.header)
	}
	return headers
}

func TestBoards(t *testing.T) {
	begin(t)
	var boards []subject
	for _, f := range []fleet{joints(), unlike(t, 1), unlike(t, firstWithKinds), unlike(t, firstWithFD+2)} {
		boards = append(boards, f.export(t, len(boards))...)
	}
	sanitized, m3 := buildAs(t, "_FD", headersOf(boards)...)
	for _, s := range boards {
		t.Run(fmt.Sprintf("%d.%s", s.index, s.name), func(t *testing.T) {
			d, seen := newDice(s.index), tally{}
			p := newNodePair(s, d, seen)
			p.random(d, 5_000)
			p.expectSyncCounts()
			p.check(t, sanitized)
			p.check(t, m3)
			require.Positive(t, seen["frames sent while scheduled"])
			require.Positive(t, seen["messages delivered"])
		})
	}
}

// The Go node has no lanes, so a board with them is held to the header of that node alone.
func TestBoardsWithLanes(t *testing.T) {
	begin(t)
	f := unlike(t, 1)
	f.text = strings.Replace(f.text, "{name: ecu,", "{name: ecu, controller: priority,", 1)
	boards := f.export(t, 0)
	var alone [][]byte
	for _, s := range boards {
		header, err := cheader.Generate(s.plan, cheader.Options{Node: s.name, Prefix: fmt.Sprintf("n%d", s.index), Margin: s.margin})
		require.NoError(t, err)
		alone = append(alone, header)
	}
	require.Contains(t, string(boards[0].header), "sc_add_lanes")
	shared, _ := build(t, headersOf(boards)...)
	single, _ := build(t, alone...)
	for _, s := range boards {
		d := newDice(s.index)
		p := newNodePair(s, d, tally{})
		p.random(d, 2_000)
		require.Equal(t, p.run(t, single), p.run(t, shared), s.name)
	}
}

func TestBoardsFromCPlusPlus(t *testing.T) {
	begin(t)
	path := filepath.Join(t.TempDir(), "boards.cpp")
	text := append(joints().export(t, 0)[0].header, unlike(t, firstWithKinds).export(t, 12)[0].header...)
	require.NoError(t, os.WriteFile(path, text, 0o600))
	compile(t, "FIRMWARE_CXX", "-DSC_FD=1", "-fsyntax-only", path)
}
