package renumber

import (
	"fmt"
	"strconv"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/internal/base/table"
)

// Counts is the result of mserver ids --dlc.
type Counts struct {
	DLC      int  `json:"dlc"`
	Extended bool `json:"extended"`

	// Counts holds the identifiers with 0, 1, 2... header stuff bits.
	Counts []int `json:"counts"`
}

// Count counts the identifiers of one format for a DLC from 0 to 8.
func Count(dlc int, extended bool) *Counts {
	return &Counts{dlc, extended, analysis.HeaderCounts(dlc, extended)}
}

// Text returns the result for a terminal.
func (c *Counts) Text() string {
	total := 0
	for _, n := range c.Counts {
		total += n
	}
	t := table.New(">header stuff bits", ">identifiers", ">share")
	for stuff, n := range c.Counts {
		share := fmt.Sprintf("%.2f%%", 100*float64(n)/float64(total))
		if n > 0 && share == "0.00%" {
			share = "<0.01%"
		}
		t.Add(strconv.Itoa(stuff), strconv.Itoa(n), share)
	}
	return t.String()
}
