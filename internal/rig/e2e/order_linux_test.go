package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
)

// moveReception keeps moving an interface's reception between two processors, until the test ends.
func (r *rig) moveReception(name string) {
	file, err := os.OpenFile("/sys/class/net/"+name+"/queues/rx-0/rps_cpus", os.O_WRONLY, 0)
	require.NoError(r.t, err)
	var moving sync.WaitGroup
	moving.Go(func() {
		for i := 0; r.t.Context().Err() == nil; i++ {
			if _, err := file.WriteAt([]byte{"12"[i%2]}, 0); !assert.NoError(r.t, err) {
				return
			}
			time.Sleep(100 * time.Microsecond)
		}
	})
	r.t.Cleanup(func() {
		moving.Wait()
		file.Close()
	})
}

// disorder is what a status says of frames out of order.
type disorder struct {
	Sorted, Unsorted int
	Assumptions      struct {
		Held    bool
		Verdict string
	}
}

func (p *process) disorder() (d disorder) {
	data, err := p.askStatus(patience)
	require.NoError(p.t, err)
	require.NoError(p.t, json.Unmarshal(data, &d))
	return d
}

// The bus is a vcan, but only the guest is sure to have two processors and its own sysfs.
func TestReceptionThatMovesBetweenProcessors(t *testing.T) {
	on(t, onControllers, func(t *testing.T, r *rig) {
		const servers, perRound, duration = 8, 400, 8 * time.Second
		text := "bus: {bitrate: 1M}\ncycle: {length: 20ms, mode: fixed, guard: 4ms, turnaround: 1ms}\n" +
			"nodes: [{name: left, fallback: hold}, {name: right, fallback: hold}]\nservers:\n"
		for i := range servers {
			text += fmt.Sprintf("  - {name: s%d, node: left, period: 20ms, budget: 900us, queue: 256, messages: [{id: %d, size: 8}]}\n", i, 0x100+i)
		}
		r.use(text)
		net, err := network.Load(r.network)
		require.NoError(t, err)
		r.buses, r.margin = []string{r.newVCAN()}, patientMargin
		master, left, right := r.trio()
		witness := r.device()
		r.moveReception(r.bus(0))

		sent, swaps, frames, laterWords, spoiled, unsorted := 0, 0, 0, 0, 0, 0
		for began := time.Now(); time.Since(began) < duration; {
			var lines []string
			for range perRound {
				lines, sent = append(lines, fmt.Sprintf("%03X#%016X", 0x100+sent%servers, sent)), sent+1
			}
			left.send(lines)
			for done := false; !done; {
				s := left.status().total()
				done = s.Offered == sent && s.Pending == 0
				for until := bus.Now() + 100*time.Millisecond; bus.Now() < until; {
					e, err := witness.Receive(until)
					require.NoError(t, err)
					if e.Kind != bus.Received {
						continue
					}
					frames++
					if e.Overtaken > 0 {
						swaps++
					}
					if w, ok := trigger.ReadWord(net.Cycle.Codec, e.Frame); ok && e.Wire().ID == net.Cycle.TriggerID && !w.IsFirst() {
						laterWords++
					}
				}
			}
			triggers := right.status().Triggers
			received := right.until("the round's last frames", func(s report) bool { return s.Triggers > triggers+2 }).Received
			r.await("the round's last lines", func() bool { return len(right.out.lines()) >= received })
			got, d := right.out.lines()[right.taken:], right.disorder()
			right.taken += len(got)
			require.Len(t, slices.Compact(slices.Sorted(slices.Values(got))), len(got), "no message comes twice")
			if !reflect.DeepEqual(byID(lines), byID(got)) {
				spoiled++
				require.Greater(t, d.Unsorted, unsorted, "%d of %d messages came; %+v", len(got), len(lines), right.status().Lost)
				require.False(t, d.Assumptions.Held)
				require.Contains(t, d.Assumptions.Verdict, "frames came out of order (node right)")
				require.Contains(t, d.Assumptions.Verdict, r.bus(0)+"/queues/rx-0/rps_cpus")
			}
			unsorted = d.Unsorted
		}
		d := right.disorder()
		t.Logf("%d of %d frames were overtaken; %d of %d messages came, and %d were unconfirmed; the receiver sorted %d and not %d; %d rounds were spoiled; the master saw disorder: %v",
			swaps, frames, right.taken, sent, left.status().total().Unconfirmed, d.Sorted, d.Unsorted, spoiled,
			strings.Contains(master.disorder().Assumptions.Verdict, "out of order"))
		require.Positive(t, laterWords, "the triggers have several words")
	})
}
