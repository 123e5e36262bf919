package canlog

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/wire"
)

const binaryFrames = 40

func words(order binary.AppendByteOrder, values ...uint32) (out []byte) {
	for _, v := range values {
		out = order.AppendUint32(out, v)
	}
	return out
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func blfFile(contents []byte, chunk int) []byte {
	le := binary.LittleEndian
	file := append([]byte("LOGG\x90"), make([]byte, 139)...)
	for part := range slices.Chunk(contents, chunk) {
		var packed bytes.Buffer
		w := zlib.NewWriter(&packed)
		_, _ = w.Write(part)
		_ = w.Close()
		size := uint32(32 + packed.Len())
		file = slices.Concat(file, []byte("LOBJ"), words(le, 1<<16|16, size, blfContainer, 2, 0, uint32(len(part)), 0), packed.Bytes(), make([]byte, size%4))
	}
	le.PutUint64(file[16:], uint64(len(file)))
	return file
}

// binaryLogs returns the same frames in each container: 123#AB, i ms after the start.
func binaryLogs() map[string][]byte {
	le, be := binary.LittleEndian, binary.BigEndian
	frame := func(order binary.AppendByteOrder) []byte {
		return append(words(order, 0x123), 1, 0, 0, 0, 0xAB, 0, 0, 0, 0, 0, 0, 0)
	}
	logs := map[string][]byte{
		"pcap":     words(le, pcapMicros, 4<<16|2, 0, 0, 65535, linkSocketCAN),
		"pcap big": words(be, pcapNanos, 2<<16|4, 0, 0, 65535, linkSocketCAN),
		"cooked":   words(le, pcapMicros, 4<<16|2, 0, 0, 65535, linkCooked),
		"cooked2":  words(le, pcapMicros, 4<<16|2, 0, 0, 65535, linkCooked2),
		// The interface is can0, and counts milliseconds.
		"pcapng": words(be, ngSection, 28, ngOrderMagic, 1<<16, 1<<32-1, 1<<32-1, 28,
			ngInterface, 40, linkSocketCAN<<16, 0, 2<<16|4, 0x63616E30, 9<<16|1, 3<<24, 0, 40),
	}
	var objects, text []byte
	for i := range uint32(binaryFrames) {
		add := func(name string, parts ...[]byte) { logs[name] = append(logs[name], slices.Concat(parts...)...) }
		add("pcap", words(le, 0, i*1e3, 16, 16), frame(be))
		add("pcap big", words(be, 0, i*1e6, 16, 16), frame(be))
		add("cooked", words(le, 0, i*1e3, 32, 32), words(be, 1<<16|280, 0, 0, protocolCAN), frame(le))
		add("cooked2", words(le, 0, i*1e3, 36, 36), words(be, protocolCAN<<16, 3, 280<<16|1<<8, 0, 0), frame(le))
		add("pcapng", words(be, ngPacket, 48, 0, 0, i, 16, 16), frame(be), words(be, 48))
		objects = slices.Concat(objects, []byte("LOBJ"), words(le, 1<<16|32, 48, blfMessage, 1, 0, i*100, 0, 1<<24|1, 0x123, 0xAB, 0))
		text = append(text, "(1.0"+string(rune('0'+i/10))+string(rune('0'+i%10))+") c 123#AB\n"...)
	}
	logs["blf"], logs["gzip"] = blfFile(objects, 500), gzipped(text)
	return logs
}

// damage returns the warnings but the one that every cooked capture gets.
func damage(s Summary) []string {
	return slices.DeleteFunc(s.Warnings, func(w string) bool { return strings.Contains(w, "does not name its interfaces") })
}

// Cut at any byte, a log gives a run of its true frames, and no fewer than a shorter cut gave.
func TestBinaryLogsWholeAndCut(t *testing.T) {
	for name, log := range binaryLogs() {
		t.Run(name, func(t *testing.T) {
			var before, silent int64
			for size := 30; size <= len(log); size += 1 + min(len(log)-size, 6)/2 {
				r := NewReader(bytes.NewReader(log[:size]), "f")
				for i := int64(0); r.Next(); i++ {
					require.Equal(t, i, r.Record().Time.Milliseconds()%1000)
					if got := wire.FromCAN(r.Record().Frame).String(); got != "123#AB" {
						require.Contains(t, r.Summary().Warnings[0], "cut short")
					}
				}
				s := r.Summary()
				require.GreaterOrEqual(t, s.Data+s.Unreadable, before)
				before = s.Data
				require.Equal(t, s.Data > 0, r.Err() == nil, "%d bytes: %v", size, r.Err())
				if s.Data > 0 && len(damage(s)) == 0 {
					silent++
				}
			}
			require.EqualValues(t, binaryFrames, before)
			require.Positive(t, silent)
			require.LessOrEqual(t, silent, int64(binaryFrames), "only a cut between two packets cannot be seen")

			r := NewReader(bytes.NewReader(append(log, make([]byte, 100_000)...)), "f")
			require.Equal(t, binaryFrames, strings.Count(readAll(r), "123#AB"))
			require.NoError(t, r.Err())
			require.Len(t, damage(r.Summary()), 1)
		})
	}
}

func TestBombsAreRefused(t *testing.T) {
	const size = 20 << 20
	event := append([]byte("LOBJ"), words(binary.LittleEndian, 1<<16|32, size, 96)...)
	for _, bomb := range [][]byte{
		gzipped(append([]byte("(1.0) c 001#\n"), make([]byte, size)...)),
		blfFile(append(event, make([]byte, size)...), size),
	} {
		r := NewReader(bytes.NewReader(bomb), "f")
		readAll(r)
		require.ErrorIs(t, r.Err(), textfile.ErrTooLarge)
	}
}

func TestAWrongChecksumIsRefused(t *testing.T) {
	log := binaryLogs()["gzip"]
	log[len(log)-8]++
	r := NewReader(bytes.NewReader(log), "f")
	readAll(r)
	require.ErrorContains(t, r.Err(), "checksum")
}

func TestBinaryFramesAllocateNothing(t *testing.T) {
	for name, log := range binaryLogs() {
		r := NewReader(bytes.NewReader(log), "f")
		require.True(t, r.Next())
		require.Zero(t, testing.AllocsPerRun(binaryFrames/2, func() { r.Next() }), name)
	}
}
