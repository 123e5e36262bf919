package admission_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const (
	brakeLine = "  - {name: brake, node: chassis, period: 10ms, messages: [{id: 0x100, size: 6}]}\n"
	speedLine = "  - {name: speed, node: motor, period: 20ms, messages: [{id: 0x110, size: 4}]}\n"
	lidarLine = "  - {name: lidar, node: roof, period: 20ms, messages: [{id: 0x120, size: 4}]}\n"
	estopLine = "  - {name: estop, node: chassis, kind: express, period: 100ms, messages: [{id: 0x010, size: 1}]}\n"
	busHead   = "bus: {bitrate: 500k}\nreservations: 4\nservers:\n"
)

func planText(t *testing.T, text string) *admission.Plan {
	t.Helper()
	n, err := network.Read("net.yaml", strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return admission.NewPlan(n)
}

func succeed(t *testing.T, running *admission.Plan, text string) *admission.Plan {
	t.Helper()
	next, err := planText(t, text).Succeed(running, 0)
	if err != nil {
		t.Fatal(err)
	}
	return next
}

// seating lists each server and node with its place on the bus.
func seating(p *admission.Plan) string {
	var out []string
	for i, s := range p.Network.Servers {
		out = append(out, fmt.Sprintf("%s=%d", s.Name, p.BusPlace(i)))
	}
	for i, n := range p.Network.Nodes {
		out = append(out, fmt.Sprintf("%s=%d/%s", n.Name, p.BusPlace(p.ControlPlace(i)), n.ControlID))
	}
	return strings.Join(out, " ") + fmt.Sprintf(" pool=%d", p.BusPlace(p.PoolPlace()))
}

func TestReloadsKeepPlacesAndIdentifiers(t *testing.T) {
	first := planText(t, busHead+brakeLine+speedLine)
	added := succeed(t, first, busHead+lidarLine+brakeLine+speedLine)
	changed := succeed(t, added, busHead+lidarLine+strings.Replace(speedLine, "20ms", "30ms", 1))
	back := succeed(t, changed, busHead+brakeLine+speedLine)
	late, err := added.Follow(changed.Roster())
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range []struct {
		plan *admission.Plan
		want string
	}{
		{added, "lidar=8 brake=0 speed=1 chassis=2/6EF motor=3/6EE roof=9/6ED pool=4"},
		{changed, "lidar=8 speed=10 (node 0 of another file)=-1/6EF motor=3/6EE roof=9/6ED pool=4"},
		{back, "brake=0 speed=1 chassis=2/6EF motor=3/6EE (node 2 of another file)=-1/6ED pool=4"},
		{late, "lidar=8 brake=-1 speed=-1 chassis=-1/6EF motor=3/6EE roof=9/6ED pool=4"},
	} {
		if got := seating(c.plan); got != c.want {
			t.Errorf("plan %d: %s\nwant %s", i, got, c.want)
		}
		if c.plan.Digest() != first.Digest() || c.plan.Silence != first.Silence || c.plan.RetryTime() != first.RetryTime() || c.plan.Outdated() != (c.plan == late) {
			t.Errorf("plan %d has another digest or timeout, or is wrongly outdated", i)
		}
	}
	if _, err := planText(t, busHead+lidarLine).Follow(changed.Roster()); err == nil {
		t.Error("a file that the bus never ran follows its roster")
	}
	resumed, err := changed.Afresh().Resume(changed.Roster(), 0)
	if err != nil || !resumed.Roster().Equal(changed.Roster()) || !slices.Equal(resumed.Servers, changed.Servers) {
		t.Errorf("a restart gives another plan: %v", err)
	}
	if same := succeed(t, first, "# a comment\n"+busHead+brakeLine+speedLine); same.Roster() != nil {
		t.Error("an unchanged file needs a roster")
	}
}

func TestUnsafeReloadsAreRefusedByName(t *testing.T) {
	const tick = "  - {name: tick, node: motor, kind: sync, period: 4ms, messages: [{id: 0x200, size: 2}]}\n"
	base := busHead + brakeLine + speedLine
	for _, c := range []struct{ from, to, want string }{
		{base, strings.Replace(base, "500k", "1M", 1), "bus.bitrate cannot change"},
		{base, base + "cycle: {codec: plain}\n", "cycle.codec cannot change"},
		{base, strings.Replace(base, "reservations: 4", "reservations: 5", 1), "reservations cannot change"},
		{base, strings.Replace(base, "0x110", "0x055", 1), "write trigger_id: 0x055 under cycle"},
		{base, strings.Replace(base, "size: 4", "size: 4, codec: plain", 1), "0x110 would have codec plain where it has had codec zs"},
		{base, busHead + brakeLine + "legacy: [{id: 0x110, size: 4, period: 1s}]\n", "0x110 would have a legacy message"},
		{base, strings.Replace(base, "0x110", "0x6EF", 1), "where it has had a node's control_id"},
		{base + estopLine, base, "express server estop cannot be changed or removed"},
		{base + "cycle: {length: 2ms}\n", base + "cycle: {length: 5ms}\n", "the running nodes allow for 4ms"},
		{base + tick, base + tick + strings.NewReplacer("tick", "tock", "4ms", "6ms", "0x200", "0x201").Replace(tick), "cannot change while sync servers run"},
		{base, strings.Replace(base, "10ms", "100us", 1), "overload"},
	} {
		if _, err := planText(t, c.to).Succeed(planText(t, c.from), 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestReloadKeepsSyncPhases(t *testing.T) {
	sync := func(name string, id int) string {
		return fmt.Sprintf("  - {name: %s, kind: sync, period: 8ms, messages: [{id: %d, size: 2}]}\n", name, id)
	}
	head := "cycle: {length: 2ms}\n" + busHead
	first := planText(t, head+sync("a", 0x100)+sync("b", 0x101))
	text := head + sync("new", 0x102) + sync("a", 0x100) + sync("b", 0x101)
	if afresh := planText(t, text); afresh.Standing[1].Phase == first.Standing[0].Phase {
		t.Fatal("the new server would not move the others anyway")
	}
	next := succeed(t, first, text)
	if next.Standing[1].Phase != first.Standing[0].Phase || next.Standing[2].Phase != first.Standing[1].Phase {
		t.Errorf("phases went from %v to %v", first.Standing, next.Standing)
	}
}

func TestReloadAndLeases(t *testing.T) {
	reserve := func(l *admission.Ledger, id uint32) (*admission.Lease, error) {
		stream := network.Stream{Message: network.Message{ID: wire.Standard(id), Size: 4, Codec: codec.ZS}, Period: 50 * time.Millisecond}
		return l.Admit(admission.Reservation(1, stream, 1, 0))
	}
	first := planText(t, busHead+brakeLine+speedLine)
	lease, err := reserve(admission.NewLedger(first), 0x120)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := succeed(t, first, busHead+lidarLine+brakeLine+speedLine).Keep([]*admission.Lease{lease}); err == nil || !strings.Contains(err.Error(), "lease 0x120") {
		t.Errorf("a server takes a lease's identifier: %v", err)
	}
	ledger, err := succeed(t, first, busHead+speedLine).Keep([]*admission.Lease{lease})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := reserve(ledger, 0x100); err == nil {
		t.Error("a lease takes the identifier of a removed server")
	}
	if second, err := reserve(ledger, 0x121); err != nil || second.Places[0] != lease.Places[0]+1 {
		t.Errorf("the pool has moved: %v, %v", second, err)
	}
}

// A roster comes from the bus, so any bytes must give an error or a plan with sound places.
func TestDamagedRosters(t *testing.T) {
	file := planText(t, busHead+lidarLine+brakeLine+speedLine)
	whole := succeed(t, planText(t, busHead+brakeLine+speedLine), busHead+lidarLine+brakeLine+speedLine).Roster().Bytes()
	if r, err := admission.ParseRoster(whole); err != nil || !slices.Equal(r.Bytes(), whole) {
		t.Fatalf("a roster does not read back: %v", err)
	}
	var passing []int
	for i := range whole {
		if _, err := admission.ParseRoster(whole[:i]); err == nil {
			passing = append(passing, i)
		}
	}
	if len(passing) != 1 {
		t.Errorf("of %d bytes, the first %v pass for a roster, and only one without its promises should", len(whole), passing)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		data := slices.Clone(whole)
		data[random.IntN(len(data))] = byte(random.Uint32() >> (24 + random.IntN(8)))
		r, err := admission.ParseRoster(data)
		if err != nil {
			continue
		}
		_, _ = file.Resume(r, 0)
		p, err := file.Follow(r)
		for place := 0; err == nil && place < p.Places(); place++ {
			if onBus := p.BusPlace(place); onBus >= 0 && p.PlaceOf(onBus) != place {
				t.Fatalf("roster %x gives place %d twice", data, onBus)
			}
		}
	}
}

// A node that keeps its file would go on with the old limit.
func TestAnExpressLimitCannotChangeOnARunningBus(t *testing.T) {
	file := func(burst string) *admission.Plan {
		return planText(t, busHead+brakeLine+"  - {name: alarm, node: e, kind: express, period: 1s, burst: "+burst+", messages: [{id: 0x010}]}\n")
	}
	if _, err := file("1").Succeed(file("5"), time.Second); err == nil || !strings.Contains(err.Error(), "alarm") {
		t.Errorf("a lower burst gives %v", err)
	}
}
