package network_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/network"
)

const fdKeys = `
bus: {bitrate: 500k, data_bitrate: 2M}
cycle: {fd: false}
servers:
  - {name: a, period: 10ms, messages: [{id: 0x555, size: 60, fd: true}], traffic: {payload: 000102030405060708}}
  - {name: b, period: 10ms, messages: [{id: 0x556}]}
legacy: [{id: 0x20, size: 64, fd: true, period: 1s}, {id: 0x21, size: 64, fd: true, brs: false, period: 1s}]
applications: [{name: x, period: 1s, jobs: [{name: j, budget: 1ms, nodes: [a], sends: {id: 0x30, size: 20, fd: true}}]}]
`

func fdFile(bus, message, rest string) string {
	return fmt.Sprintf("bus: {bitrate: 500k%s}\nservers: [{name: a, period: 10ms, messages: [{id: 0x100%s}]}]\n%s", bus, message, rest)
}

func TestMistakesInFDKeys(t *testing.T) {
	const fd = ", data_bitrate: 2M"
	for text, want := range map[string]string{
		fdFile("", ", fd: true", ""):                                ":2: a classic bus carries no FD frames; give the bus a data_bitrate",
		fdFile("", "", "cycle: {fd: true}"):                         ":3: a classic bus carries no FD frames",
		fdFile("", "", "legacy: [{id: 1, period: 1s, fd: true}]"):   ":3: a classic bus carries no FD frames",
		fdFile(fd, ", size: 9", ""):                                 "at most 8 bytes, not 9; add fd: true",
		fdFile(fd, ", size: 65, fd: true", ""):                      "64",
		fdFile(fd, ", size: 2, fd: true, codec: 8b9b", ""):          "codec 8b9b is defined only for classic frames",
		fdFile(fd, "", "legacy: [{id: 1, period: 1s, brs: false}]"): "brs is for an FD message",
		fdFile(", data_bitrate: 250k", "", ""):                      "below the bit rate",
		fdFile(", data_bitrate: 20M", "", ""):                       "outside CAN FD's",
	} {
		_, err := network.Read("net.yaml", strings.NewReader(text))
		assert.ErrorContains(t, err, want)
	}
}

func TestTimesOnAnFDBus(t *testing.T) {
	n := loaded(t, fdKeys)
	// 0x555 has no stuff bit in its header. 17 + 12 bits go at 2 µs, and at 0.5 µs ESI, the DLC, 512 bits
	// of data, 32 of the CRC field and the delimiter. With ESI set, BRS, ESI and DLC 15 cause one stuff bit.
	// The delimiter and the ACK slot may each take a second bit.
	assert.Equal(t, (29+2)*2*time.Microsecond+(5+512+32+1+1)*time.Microsecond/2, n.BusTime(&n.Servers[0]))
	assert.Equal(t, n.LegacyTime(&n.Legacy[1]), n.LongestFrame())
	assert.Greater(t, n.LongestFrame(), 1400*time.Microsecond)
	n.Legacy = nil
	assert.Equal(t, (56+2)*2*time.Microsecond+680*time.Microsecond/2, n.LongestFrame())
}

func TestTriggersAreFDWhereThatIsShorter(t *testing.T) {
	for _, rate := range []string{"500k", "600k", "625k", "1M", "8M"} {
		for _, code := range []string{"zs", "plain"} {
			file := func(key string) *network.Network {
				return loaded(t, fdFile(", data_bitrate: "+rate, "", "cycle: {codec: "+code+key+"}"))
			}
			chosen, classic := file(""), file(", fd: false")
			require.Equal(t, rate != "500k" && rate != "600k", chosen.Cycle.FD, rate)
			assert.Equal(t, chosen.Cycle.FD, chosen.TriggerTime() < classic.TriggerTime(), "%s %s", rate, code)
		}
	}
}

func TestTheDigestTellsFDFilesApart(t *testing.T) {
	digests := map[uint32]bool{}
	for _, text := range []string{
		fdFile("", "", ""), fdFile(", data_bitrate: 2M", "", ""), fdFile(", data_bitrate: 4M", "", ""),
		fdFile(", data_bitrate: 2M", ", fd: true", ""), fdFile(", data_bitrate: 2M", "", "cycle: {fd: false}"),
	} {
		digests[loaded(t, text).Digest()] = true
	}
	assert.Len(t, digests, 5)
}
