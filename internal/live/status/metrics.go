package status

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"
)

// Collector gives Prometheus the metrics of the view that it returns at each scrape.
type Collector func() View

// Describe sends nothing, since leases make the set of metrics change.
func (Collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (c Collector) Collect(out chan<- prometheus.Metric) { c().Metrics(&Metrics{out}) }

// Metrics takes the samples of a view. Labels are given as name, value, name, value.
type Metrics struct{ out chan<- prometheus.Metric }

func (m *Metrics) add(name, help string, labels []string, build func(*prometheus.Desc, []string) (prometheus.Metric, error)) {
	var names, values []string
	for pair := range slices.Chunk(labels, 2) {
		names, values = append(names, pair[0]), append(values, pair[1])
	}
	desc := prometheus.NewDesc("servercan_"+name, help, names, nil)
	metric, err := build(desc, values)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	m.out <- metric
}

func (m *Metrics) gauge(name, help string, value float64, labels ...string) {
	m.add(name, help, labels, func(d *prometheus.Desc, values []string) (prometheus.Metric, error) {
		return prometheus.NewConstMetric(d, prometheus.GaugeValue, value, values...)
	})
}

func (m *Metrics) counter(name, help string, value uint64, labels ...string) {
	m.add(name+"_total", help, labels, func(d *prometheus.Desc, values []string) (prometheus.Metric, error) {
		return prometheus.NewConstMetric(d, prometheus.CounterValue, float64(value), values...)
	})
}

// times adds a summary since the program's start. Its quantile 1 is the worst.
func (m *Metrics) times(name, help string, t times, labels ...string) {
	quantiles := map[float64]float64{0.5: t.Median / 1e6, 0.99: t.P99 / 1e6, 1: t.Worst / 1e6}
	m.add(name+"_seconds", help, labels, func(d *prometheus.Desc, values []string) (prometheus.Metric, error) {
		return prometheus.NewConstSummary(d, t.Count, t.Mean*float64(t.Count)/1e6, quantiles, values...)
	})
}

func (m *Metrics) bound(server string, micros *float64) {
	if micros != nil {
		m.gauge("server_bound_seconds", "Worst-case delay of a server.", *micros/1e6, "server", server)
	}
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (p *Program) metrics(out *Metrics) {
	out.gauge("info", "The program and its network.", 1, "program", p.Program, "version", p.Version, "digest", p.Digest)
	out.gauge("healthy", "1 while /healthz answers 200.", truth(p.Healthy))
	p.Assumptions.metrics(out)
	out.gauge("leases", "Reservations and applications admitted at run time.", float64(len(p.Leases)))
	out.counter("transmit_queue_full", "Times that the transmit queue was full.", p.QueueFull)
	out.times("reaction", "Time from a frame or a timer until the frames that answer it were written.", p.Reaction)
	for kind, count := range p.Events {
		out.counter("bus_events", "Frames and troubles of the attachment.", count, "kind", kind)
	}
}
