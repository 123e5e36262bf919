// Package report writes the result of a simulation, or an audited capture, as one HTML page that needs no network.
// Only the timeline and the sorting of its table need JavaScript.
package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"path/filepath"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/sim"
)

var (
	//go:embed web/*.html
	templates embed.FS

	//go:embed web/page.css
	style string

	//go:embed web/streams.js
	streamsScript string

	//go:embed web/draw.js
	drawScript string

	//go:embed web/timeline.js
	timelineScript string
)

// bus names a way to run the traffic. Class is for CSS.
type bus struct{ Name, Class string }

var (
	scheduledBus = bus{"servercan", "scheduled"}
	nativeBus    = bus{"native CAN", "native"}
	policedBus   = bus{"policed CAN", "policed"}
)

func busOf(options *sim.Options) bus {
	switch {
	case options.Policed:
		return policedBus
	case options.Native:
		return nativeBus
	}
	return scheduledBus
}

// Rivals are the runs of the same traffic with no master, which were given to
// [Recorder.WatchRival]. Both are nil if the page is about such a run.
type Rivals struct{ Native, Policed *sim.Result }

type run struct {
	Bus    bus
	Result *sim.Result
}

// page is what the templates show.
type page struct {
	Title, Subject string
	Facts          []string

	// Audit is set for a capture, which has no Runs.
	Audit *audit.Report

	Runs         []run
	Verdict      verdict
	Streams      streamChart
	Instants     *instantChart
	RoundTrips   []roundTrip
	Applications []application
	BusBars      []busBar
	Cycles       *cycleChart
	Costs        []cost
	Timeline     timeline

	// Unlike is set if the native run could not have exactly the same load.
	Unlike bool

	Style   template.CSS
	Scripts []template.JS
}

type application struct {
	Name string
	sim.Application
}

// Write writes the page. Replayed names the log that was the traffic, if one was.
func (r *Recorder) Write(w io.Writer, result *sim.Result, rivals Rivals, replayed string) error {
	r.copyStretches(network.Forever)
	n := r.plan.Network
	p := page{
		Title: filepath.Base(n.File), Facts: r.facts(result, replayed), Runs: []run{{busOf(&r.options), result}}, Cycles: r.cycleChart(result),
		Subject: "simulation", Scripts: []template.JS{template.JS(streamsScript)},
	}
	if !r.options.Native {
		for i, a := range result.Applications {
			p.Applications = append(p.Applications, application{n.Applications[i].Name, a})
		}
	}
	if native := rivals.Native; native != nil {
		p.Runs, p.Costs = append(p.Runs, run{policedBus, rivals.Policed}, run{nativeBus, native}), r.costs(result, rivals.Policed)
		if n.NoMaster {
			p.Costs = nil // They are those of cycles.
		}
		p.Unlike = len(n.Faults) > 0 || len(n.Applications) > 0 || newTotals(result).offered != newTotals(native).offered
	}
	for _, run := range p.Runs {
		p.BusBars = append(p.BusBars, newBusBar(run))
	}
	p.Verdict, p.Streams, p.Timeline = r.verdict(p.Runs), r.streamChart(p.Runs), r.timeline(p.Runs)
	p.Instants, p.RoundTrips = r.instantChart(p.Runs), r.roundTrips(p.Runs)
	return p.write(w)
}

func (p page) write(w io.Writer) error {
	p.Style, p.Scripts = template.CSS(style), append(p.Scripts, template.JS(drawScript), template.JS(timelineScript))
	count := func(n int64) string { return grouped(uint64(n)) }
	functions := template.FuncMap{"count": count, "ms": units.OptionalMillis, "grouped": grouped, "counted": counted, "tone": toneOf}
	return template.Must(template.New("page.html").Funcs(functions).ParseFS(templates, "web/*.html")).Execute(w, p)
}

func cycleFacts(plan *admission.Plan) []string {
	n := plan.Network
	if n.NoMaster {
		return []string{"no master"}
	}
	facts := []string{"cycle " + brief(plan.Cycle), "mode " + string(n.Cycle.Mode), fmt.Sprint("policy ", n.Policy)}
	for _, node := range n.Nodes {
		if node.Master {
			facts = append(facts, "master on "+node.Name)
		}
	}
	return facts
}

// facts are what a reader needs to repeat the run.
func (r *Recorder) facts(result *sim.Result, replayed string) []string {
	n := r.plan.Network
	facts := []string{units.Rates(n.Rates()), brief(result.Duration) + " simulated", counted(result.Frames, "frame")}
	if r.options.Native {
		facts = append(facts, "no master")
	} else {
		facts = append(facts, cycleFacts(r.plan)...)
	}
	if replayed != "" {
		facts = append(facts, "replay of "+filepath.Base(replayed))
	}
	return append(facts, fmt.Sprint("seed ", r.options.Seed))
}
