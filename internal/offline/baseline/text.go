package baseline

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/offline/summary"
)

// Text returns the result for a terminal.
func (r *Result) Text() string {
	const probableColumn = 6
	columns := func(probable string, cells ...string) []string {
		if r.Probability == nil {
			return cells
		}
		return slices.Insert(cells, probableColumn, probable)
	}
	t := summary.NewTable(columns(">probable ms", "id", "name", ">bytes", ">period ms", ">deadline ms", ">native ms", ">policed ms", ">servercan ms", "on native CAN")...)
	for _, m := range r.Messages {
		verdict := string(m.Verdict)
		if m.ExposedTo != "" {
			verdict += " *"
		}
		t.Add(columns(units.OptionalMillis(m.response.Probable), m.ID, m.Name, strconv.Itoa(m.Size), units.Millis(m.stream.period),
			units.OptionalMillis(m.stream.deadline), units.OptionalMillis(m.response.Bound), units.OptionalMillis(m.stream.policed), units.OptionalMillis(m.stream.bound), verdict)...)
	}
	var out strings.Builder
	out.WriteString(t.Text("bytes") + "\n")
	for _, note := range r.Notes {
		out.WriteString(note + "\n")
	}
	if len(r.Notes) > 0 {
		out.WriteString("\n")
	}
	fmt.Fprintf(&out, "load        %s with the longest frames\n", units.Percent(r.Load))
	if r.Probability != nil {
		fmt.Fprintf(&out, "probable    exceeded with probability %g at most, in the worst phasing\n", *r.Probability)
	}
	out.WriteString("policed     native CAN with a rate limit in each node, on the file's hosts and controllers\n")
	if d := r.Deadlines; d.Total > 0 {
		fmt.Fprintf(&out, "deadlines   of %d, proved are %d on native CAN, %d policed, and %d with servercan\n", d.Total, d.Native, d.Policed, d.Servercan)
	}
	servercan := "admitted"
	if !r.Admitted {
		servercan = "not admitted; 'mserver check' says why"
	}
	fmt.Fprintf(&out, "servercan   %s\nnative CAN  %s\n", servercan, r.verdict())
	return out.String()
}

func (r *Result) verdict() string {
	counts, first := map[Verdict]int{}, map[Verdict]string{}
	for _, m := range slices.Backward(r.Messages) {
		counts[m.Verdict]++
		first[m.Verdict] = m.ID
	}
	lines := []string{"NOT SCHEDULABLE"}
	switch {
	case r.Schedulable && counts[OverPeriod] > 0:
		lines[0] = "bounded, as long as every sender keeps to its reservation"
	case r.Schedulable:
		lines[0] = "schedulable, as long as every sender keeps to its reservation"
	}
	if culprit := r.Messages[len(r.Messages)-1].ExposedTo; culprit != "" && r.Schedulable {
		lines[0] += "; " + culprit + " does not"
	}
	for _, kind := range []struct {
		verdict Verdict
		meaning string
	}{
		{OverPeriod, "can take longer than the period; the file sets no deadline"},
		{OverDeadline, "can miss the deadline"},
		{Saturated, "no bound, since the busy period at this load is too long to examine"},
		{Overloaded, "no bound, since the load reaches 100%"},
	} {
		if count := counts[kind.verdict]; count > 0 {
			lines = append(lines, fmt.Sprintf("%s, first %s: %s", units.Count(count, "message"), first[kind.verdict], kind.meaning))
		}
	}
	return strings.Join(lines, "\n            ")
}
