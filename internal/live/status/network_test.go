package status

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheLiveTableKeepsItsBoundsAndSentencesAt80Columns(t *testing.T) {
	problem := strings.Repeat("a long sentence that tells of a problem ", 5)
	n := &Network{Master: Master{Program: Program{Problem: problem}}, Servers: []Server{{
		Name: "PowertrainControlModule_Engine_Data_17", Bound: new(123_456.0), Offered: 1e9, Delivered: 1e9, Covered: 1e9, OverBound: 42,
	}}}
	text := n.Within(80)
	for line := range strings.SplitSeq(text, "\n") {
		require.LessOrEqual(t, len(line), 80, line)
	}
	require.Regexp(t, `^server .* worst ms +bound ms +over bound\nPowertrain.*Data_17 .* 123\S* +42\n`, text)
	require.Contains(t, strings.Join(strings.Fields(text), " "), strings.TrimSpace(problem))
	require.Contains(t, n.Text(), n.Servers[0].Name, "the summary is whole")
	require.Contains(t, n.Text(), "pending")
}

func TestTheSummaryFits80ColumnsWhereTheNamesAllow(t *testing.T) {
	n := &Network{Servers: []Server{{Name: "diagnostics", Period: 1e5, Bound: new(123_456.0), Offered: 1e6, Delivered: 1e6, Covered: 1e6}}}
	n.Nodes = []watchedNode{{Name: "controller", Presence: "present", OnTime: 1e6}}
	require.NotRegexp(t, `.{81}`, n.Text())
	require.Contains(t, n.Text(), "pending")
}
