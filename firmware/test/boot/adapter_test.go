package boot

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
)

// adapt is an slcan adapter between a UART and a bus, until ctx ends.
func adapt(ctx context.Context, from io.Reader, to io.Writer, b bus.Bus) error {
	frames, failed := make(chan can.Frame, 1024), make(chan error, 1)
	go func() {
		failed <- readFrames(from, func(f can.Frame) {
			select {
			case frames <- f:
				b.Wake()
			case <-ctx.Done():
			}
		})
	}()
	var waiting []can.Frame
	for ctx.Err() == nil {
		for len(frames) > 0 {
			waiting = append(waiting, <-frames)
		}
		for len(waiting) > 0 && b.Send(waiting[0]) == nil {
			waiting = waiting[1:]
		}
		event, err := b.Receive(bus.Now() + 10*time.Millisecond)
		if err == nil && event.Kind == bus.Received {
			_, err = io.WriteString(to, format(event.Frame))
		}
		if err != nil {
			return err
		}
		if len(failed) > 0 {
			return <-failed
		}
	}
	return nil
}

func format(f can.Frame) string {
	if f.IsExtended {
		return fmt.Sprintf("T%08X%d%X\r", f.ID, f.Length, f.Data[:f.Length])
	}
	return fmt.Sprintf("t%03X%d%X\r", f.ID, f.Length, f.Data[:f.Length])
}

// readFrames passes on the frames of a UART's lines. It ends only with an error.
func readFrames(uart io.Reader, pass func(can.Frame)) error {
	for lines := bufio.NewReader(uart); ; {
		line, err := lines.ReadString('\r')
		if err != nil {
			return fmt.Errorf("read the UART: %w", err)
		}
		if line == "S4\r" || line == "O\r" {
			continue
		}
		var f can.Frame
		dlc := 1 + map[byte]int{'t': 3, 'T': 8}[line[0]]
		if len(line) < dlc+2 || f.UnmarshalString(line[1:dlc]+"#"+strings.TrimSpace(line[dlc+1:])) != nil || format(f) != line {
			return fmt.Errorf("the firmware wrote %q, which is no frame", line)
		}
		pass(f)
	}
}
