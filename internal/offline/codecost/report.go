package codecost

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"strings"
)

//go:embed report.html
var reportText string

// The plot's geometry, in SVG units.
const (
	rowHeight = 24
	plotTop   = 30
	barWidth  = 230.0
)

type page struct {
	Headings []string
	Legend   string
	Sections []section
}

type section struct {
	Traffic
	Height int
	Bars   []bars
}

// bars is one code's row of the plot.
type bars struct {
	Code
	Y                      int
	Range, Deviation, Time float64 // widths
	Plain                  float64 // where plain's bus time ends
	ExtraTime              string
	Partial                string // the share carried, if not all
}

// WriteReport writes the results as one HTML page that needs no other file.
func WriteReport(w io.Writer, results []Traffic) error {
	p := page{Legend: legend}
	for _, heading := range headings {
		p.Headings = append(p.Headings, strings.TrimPrefix(heading, ">"))
	}
	// All plots share their scales.
	widest, slowest := 1.0, 1.0
	for _, t := range results {
		for _, c := range t.Codes {
			widest, slowest = max(widest, float64(c.RangeBits)), max(slowest, c.VersusPlain)
		}
	}
	for _, t := range results {
		s := section{Traffic: t, Height: plotTop + rowHeight*len(t.Codes)}
		for i, c := range t.Codes {
			b := bars{
				Code: c, Y: plotTop + rowHeight*i, ExtraTime: c.extraTime(),
				Range: barWidth * float64(c.RangeBits) / widest, Deviation: barWidth * c.DeviationBits / widest,
				Time: barWidth * c.VersusPlain / slowest, Plain: barWidth / slowest,
			}
			if c.Carried < t.Messages {
				b.Partial = t.share(c)
			}
			s.Bars = append(s.Bars, b)
		}
		p.Sections = append(p.Sections, s)
	}
	report, err := template.New("report").Parse(reportText)
	if err == nil {
		err = report.Execute(w, p)
	}
	if err != nil {
		return fmt.Errorf("write report: %w", err)
	}
	return nil
}
