package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/servercan/servercan/sim"
)

// simProgress keeps one line of a terminal up to date. A short run never shows it.
type simProgress struct {
	out           io.Writer
	label         string
	total         time.Duration
	began, latest time.Time
}

// newSimProgress returns nil unless out is a terminal.
func newSimProgress(out io.Writer, options sim.Options) *simProgress {
	if file, ok := out.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	now := time.Now()
	p := &simProgress{out: out, label: "servercan", total: options.Duration, began: now, latest: now}
	if options.Policed {
		p.label = "policed CAN"
	} else if options.Native {
		p.label = "native CAN"
	}
	return p
}

func (p *simProgress) show(simulated time.Duration) {
	const pause = 250 * time.Millisecond
	if time.Since(p.latest) < pause || simulated == 0 {
		return
	}
	p.latest = time.Now()
	done := float64(simulated) / float64(p.total)
	left := time.Duration(float64(p.latest.Sub(p.began)) * (1 - done) / done)
	fmt.Fprintf(p.out, "\r%s: %.0f%% of %v simulated, %v to go\x1b[K", p.label, 100*done, p.total.Round(time.Second), left.Round(time.Second))
}

func (p *simProgress) clear() {
	if p.latest != p.began {
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
