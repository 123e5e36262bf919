package importer

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAllThatALogHoldsIsImportedOrSkipped(t *testing.T) {
	log := "(1.0) c 100#R\n(1.0) c 100##0\n(1.0) c 100#1\n(1.0) c 200#1\n(1.0) c 200#1\n(1.0) c 300#R\n(1.0) c 20000004#\nnoise\nc 100#\n"
	for i := range 200 {
		log += fmt.Sprintf("(%d.0) c 100#11\n", 2+i)
	}
	r, _ := importText(t, log, Options{})
	var labels []string
	for _, s := range r.Skipped {
		labels = append(labels, s.label())
	}
	assert.ElementsMatch(t, []string{
		"0x200", "0x300", "0x100 (line 1)", "0x100 (line 2)", "0x100 (line 3)", "(line 7)", "(line 8)", "0x100 (line 9)",
	}, labels)
	assert.Contains(t, string(r.File), "8 skipped")
	assert.Contains(t, r.Text(), "imported 1 of 3 messages")
	assert.Contains(t, r.Text(), "skipped 6 other parts")

	r, _ = importText(t, "BO_ 256 M: 1 N\n", Options{Periods: &Input{"log", strings.NewReader(log)}})
	assert.Contains(t, r.Skipped, Skipped{ID: "0x300", Line: 6, Reason: "in the log but not in the DBC file"})
}

func TestAnFDStreamWithCutDataIsReservedOrSkipped(t *testing.T) {
	log := "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
	for i := range 20 {
		log += fmt.Sprintf("%d,100,false,Rx,0,0\n%d,200,false,Rx,0,32,1,2,3,4,5,6,7,8,\n", i*10_000, i*10_000+1000)
	}
	r, _ := importText(t, log, Options{})
	assert.Equal(t, []Skipped{{ID: "0x200", Line: 3, Reason: "only CAN FD frames"}}, r.Skipped)
	r, n := importText(t, log, Options{DataBitrate: 2_000_000, NoReplies: true})
	assert.Equal(t, 32, n.Servers[1].Messages[0].Size)
	assert.Equal(t, 10*ms, n.Servers[1].Period)
	assert.Contains(t, r.Warnings[0], "8 of its 32 data bytes")
}

func TestImportWarnsOfWhatNoBusCanCarry(t *testing.T) {
	var log strings.Builder
	for i := range 40 {
		fmt.Fprintf(&log, "(1.%06d) c 100#11\n", i/2*10_000+i%2*12)
	}
	r, _ := importText(t, log.String(), Options{})
	assert.Contains(t, r.Warnings[0], "come twice")
}
