package importer

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/wire"
)

// trainLog repeats frames every 10 ms. Each is a time in microseconds, and what candump writes.
func trainLog(frames ...string) string {
	var log strings.Builder
	for turn := range 100 {
		for _, frame := range frames {
			offset, text, _ := strings.Cut(strings.ReplaceAll(frame, "*", "1122334455667788"), " ")
			at, _ := time.ParseDuration(offset + "us")
			at += time.Second + time.Duration(turn)*10*ms + time.Duration(turn%3)*time.Microsecond
			fmt.Fprintf(&log, "(%.6f) can0 %s\n", at.Seconds(), text)
		}
	}
	return log.String()
}

func TestProposedReplies(t *testing.T) {
	for name, c := range map[string]struct {
		log    string
		legacy []wire.ID
		want   string
	}{
		"one motor":        {log: trainLog("0 141#*", "900 241#*"), want: "0x141>0x241"},
		"remote frame":     {log: trainLog("0 029#R", "300 029#*"), want: "0x029>0x029"},
		"SYNC":             {log: trainLog("0 080#", "200 181#*", "330 182#*", "460 201#*", "600 281#*"), want: "0x080>0x181 0x080>0x182 0x080>0x281"},
		"motors in turn":   {log: trainLog("0 00C#*", "300 009#*", "500 02C#*", "800 029#*"), want: "0x00C>0x009 0x02C>0x029"},
		"back to back":     {log: trainLog("0 100#*", "120 200#*")},
		"one device's run": {log: trainLog("0 101#*", "200 102#*", "400 103#*", "600 104#*", "800 105#*", "1000 106#*")},
		"too slow":         {log: trainLog("0 100#*", "4000 200#*")},
		"called legacy":    {log: trainLog("0 141#*", "900 241#*"), legacy: []wire.ID{0x241}},
	} {
		r, n := importText(t, c.log, Options{Bitrate: 1_000_000, LegacyIDs: c.legacy})
		var got []string
		for _, reply := range r.Replies {
			got = append(got, reply.To+">"+reply.ID)
		}
		assert.Equal(t, c.want, strings.Join(got, " "), name)
		assert.Equal(t, c.want != "", n.HasReplies(), name)
		assert.Empty(t, r.Skipped, name)
		assert.NotContains(t, strings.Join(r.Warnings, "\n"), "remote", name)
	}
}

func TestWithinCoversTheLog(t *testing.T) {
	_, n := importText(t, trainLog("0 141#*", "900 241#*"), Options{Bitrate: 1_000_000})
	within := n.Servers[0].Replies[0].Within
	assert.Greater(t, within, 900*time.Microsecond-111*time.Microsecond, "the delay less the shortest frame")
	assert.Less(t, within, 1100*time.Microsecond)
}
