package daemon

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// Show keeps a text up to date on a terminal's alternate screen, until stop is called.
// text must keep to the width, since the screen cuts longer lines.
// Show does nothing if out is no terminal.
func Show(out *os.File, text func(width int) string) (stop func()) {
	const enter, leave, home, clearLine, clearRest = "\x1b[?1049h\x1b[?7l", "\x1b[?7h\x1b[?1049l", "\x1b[H", "\x1b[K", "\x1b[J"
	if !term.IsTerminal(int(out.Fd())) || os.Getenv("TERM") == "dumb" {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		fmt.Fprint(out, enter)
		defer fmt.Fprint(out, leave)
		for tick := time.Tick(500 * time.Millisecond); ctx.Err() == nil; {
			width, height, _ := term.GetSize(int(out.Fd())) // A terminal with no size shows everything.
			lines := strings.Split(text(cmp.Or(width, math.MaxInt)), "\n")
			fmt.Fprint(out, home+strings.Join(fit(lines, height), clearLine+"\n")+clearRest)
			select {
			case <-tick:
			case <-ctx.Done():
			}
		}
	}()
	return func() {
		cancel()
		<-done
	}
}

// fit leaves out lines from the middle, since the totals are at the end.
func fit(lines []string, height int) []string {
	if len(lines) <= height || height < 3 {
		return lines
	}
	tail := min(height/3, 8)
	head := height - tail - 1
	gap := fmt.Sprintf("... %d more lines; the summary at exit has them all", len(lines)-head-tail)
	return append(append(lines[:head:head], gap), lines[len(lines)-tail:]...)
}
