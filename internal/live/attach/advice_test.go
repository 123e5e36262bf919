package attach

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/servercan/servercan/bus/socketcan"
	"github.com/servercan/servercan/network"
)

// advice returns what a master and a node are told if both declare keys.
func advice(t *testing.T, driver socketcan.Driver, keys string) []observer.LoggedEntry {
	n, err := network.Read("net.yaml", strings.NewReader(`
bus: {bitrate: 500k}
master: {`+keys+`}
nodes: [{name: a, `+keys+`}]
servers: [{name: s, node: a, period: 100ms, messages: [{id: 0x100}]}]`))
	require.NoError(t, err)
	core, logs := observer.New(zap.InfoLevel)
	a := Attachment{name: "can0", driver: driver}
	a.AdviseMaster(zap.New(core), n)
	a.AdviseNode(zap.New(core), n, "a")
	return logs.All()
}

func TestAdviceEndsOnceItIsFollowed(t *testing.T) {
	for driver, want := range map[socketcan.Driver]string{
		{OneBuffer: true}:               "gap: 140us",
		{OneBuffer: true, SPI: true}:    "profile: spi",
		{OneBuffer: true, NoEcho: true}: "profile: usb, gap: 2500us",
		{USB: true, NoEcho: true}:       "profile: usb",
		{USB: true}:                     "profile: usb",
	} {
		said := advice(t, driver, "")
		require.Len(t, said, 2)
		var keys []string
		for _, match := range regexp.MustCompile(`'(\w+: \w+)'`).FindAllStringSubmatch(said[1].Message, -1) {
			keys = append(keys, match[1])
		}
		require.Equal(t, want, strings.Join(keys, ", "))
		require.Empty(t, advice(t, driver, want))
	}
	require.Len(t, advice(t, socketcan.Driver{OneBuffer: true}, "profile: usb"), 2, "that profile has no gap")
	require.Empty(t, advice(t, socketcan.Driver{SPI: true}, ""))
	require.Empty(t, advice(t, socketcan.Driver{}, ""))
}
