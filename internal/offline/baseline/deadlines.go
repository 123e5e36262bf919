package baseline

import (
	"slices"
	"time"
)

// Deadlines counts the messages that have one, and those for which each bound proves it.
type Deadlines struct {
	Total     int `json:"total"`
	Native    int `json:"native"`
	Policed   int `json:"policed"`
	Servercan int `json:"servercan"`
}

func (r *Result) countDeadlines() {
	d := &r.Deadlines
	for _, m := range r.Messages {
		if slices.Contains(m.stream.rangeStarts, m.id) {
			continue // Its range is counted by its last identifier.
		}
		count := func(proved *int, bound time.Duration) {
			if bound > 0 && bound <= m.stream.deadline {
				*proved++
			}
		}
		count(&d.Total, m.stream.deadline)
		count(&d.Native, m.response.Bound)
		count(&d.Policed, m.stream.policed)
		count(&d.Servercan, m.stream.bound)
	}
}
