package zscodec_test

import (
	"encoding/hex"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// Other codecs are written from the manual, so its table and vectors pin the format.
func TestManual(t *testing.T) {
	page, err := os.ReadFile("../docs/codes.md")
	require.NoError(t, err)
	blocks := regexp.MustCompile("(?s)```text(.*?)```").FindAllStringSubmatch(string(page), -1)
	require.Len(t, blocks, 3)

	printed, err := hex.DecodeString(strings.Join(strings.Fields(blocks[0][1]), ""))
	require.NoError(t, err)
	require.Len(t, printed, len(table))
	for i, word := range table {
		assert.Equal(t, number(word), uint64(printed[i]), "T[%d]", i)
	}

	for line := range strings.Lines(strings.TrimSpace(blocks[1][1])) {
		fields := strings.Fields(line)
		var message can.Frame
		require.NoError(t, message.UnmarshalString(fields[0]))
		sequence, err := strconv.Atoi(fields[1])
		require.NoError(t, err)
		frames, n, err := zscodec.Encode(message, uint(sequence))
		require.NoError(t, err)
		assert.Equal(t, fields[2:], []string{frames[0].String(), frames[1].String()}[:n])
	}
	assert.Contains(t, string(page), zscodec.EncodeBits(0x055, 8, 0x123456789ABCD).String())

	for line := range strings.Lines(strings.TrimSpace(blocks[2][1])) {
		fields := strings.Fields(line)
		message, err := wire.ParseFrame(fields[0])
		require.NoError(t, err)
		require.Equal(t, "0", fields[1])
		assert.Equal(t, fmt.Sprint(fields[2:]), fmt.Sprint(encodeFD(t, message, 0)))
	}
}
