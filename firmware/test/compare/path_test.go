package compare

import (
	"bufio"
	"bytes"
	"hash/fnv"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// path is the instructions of one call: their number, and a hash of their addresses in order.
type path struct {
	instructions int
	addresses    uint64
}

// trace runs a script on the Cortex-M3 build one instruction at a time, and returns the path of
// each call to zs_encode and zs_decode, or to their CAN FD forms.
func trace(t *testing.T, s *script, m3 driver) (paths []path) {
	log := filepath.Join(t.TempDir(), "trace")
	// QEMU 8.1 renamed the setting, and each release ignores the other's variable.
	m3.command = slices.Concat([]string{"env", "QEMU_SINGLESTEP=1", "QEMU_ONE_INSN_PER_TB=1", "QEMU_LOG=exec,nochain", "QEMU_LOG_FILENAME=" + log}, m3.command)
	s.check(t, m3)
	file, err := os.Open(log)
	require.NoError(t, err)
	defer os.Remove(log)
	defer file.Close()

	var previous, caller string
	hash := fnv.New64a()
	lines := bufio.NewScanner(file)
	for lines.Scan() {
		// Trace 0: 0x7f5e1c000100 [00800480/000080f4/00000000/00000201] zs_encode
		fields := bytes.Split(lines.Bytes(), []byte("/"))
		require.Len(t, fields, 4)
		_, name, _ := bytes.Cut(fields[3], []byte("] "))
		function := string(name)
		if caller == "" && slices.Contains([]string{"zs_encode", "zs_decode", "zs_fd_encode", "zs_fd_decode"}, function) {
			caller, paths = previous, append(paths, path{})
			hash.Reset()
		} else if function == caller {
			caller = ""
		}
		previous = function
		if caller != "" {
			hash.Write(fields[1])
			last := &paths[len(paths)-1]
			last.instructions, last.addresses = last.instructions+1, hash.Sum64()
		}
	}
	require.NoError(t, lines.Err())
	return paths
}

func TestPathDoesNotDependOnPayload(t *testing.T) {
	begin(t)
	const payloads = 64
	_, m3 := build(t)
	d := newDice(0)
	t.Logf("instructions on a Cortex-M3, the same for each of %d payloads:", payloads)
	for _, id := range []wire.ID{wire.Standard(0x123), wire.Extended(0x18FEF100)} {
		for size := range can.MaxDataLength + 1 {
			var p codecPair
			for i := range payloads {
				message := d.frame(id, size)
				if patterns := []byte{0x00, 0xFF, 0x55, 0xAA, 0x0F, 0x80}; i < len(patterns) {
					message.Data = can.Data(bytes.Repeat(patterns[i:i+1], 8))
				}
				for _, f := range p.encode(message, uint32(i)) {
					p.decode(f)
				}
			}
			paths := trace(t, &p.script, m3)
			require.Len(t, paths, p.len())
			first := paths[:len(paths)/payloads]
			for i, got := range paths {
				require.Equal(t, first[i%len(first)], got, "size %d, payload %d", size, i/len(first))
			}
			decode := 0
			for _, part := range first[1:] {
				decode += part.instructions
			}
			require.Greater(t, min(first[0].instructions, decode), 50, "the trace is not of single instructions")
			t.Logf("%8s, %d bytes: encode %4d, decode %4d", id, size, first[0].instructions, decode)
		}
	}
}
