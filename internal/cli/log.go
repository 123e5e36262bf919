package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// LogFlag adds --log-level to a command. Once the flags are parsed, the function that it
// returns makes a logger that writes to the command's standard error and never blocks.
// Call flush before the program ends.
func LogFlag(cmd *cobra.Command) func() (log *zap.Logger, flush func()) {
	level := levelFlag{zapcore.InfoLevel}
	cmd.Flags().Var(&level, "log-level", "least level to log: debug, info, warn or error")
	return func() (*zap.Logger, func()) {
		config := zap.NewDevelopmentEncoderConfig()
		config.ConsoleSeparator = " "
		out := newBacklog(cmd.ErrOrStderr())
		return zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(config), zapcore.AddSync(out), level.Level)), out.flush
	}
}

// backlog writes lines beside the program, so that a stopped terminal or a full pipe cannot
// hold up the bus.
type backlog struct {
	lines   chan []byte // nil asks for a flush
	flushed chan struct{}
	lost    atomic.Uint64
}

func newBacklog(w io.Writer) *backlog {
	b := &backlog{lines: make(chan []byte, 1024), flushed: make(chan struct{}, 1)}
	go func() {
		for line := range b.lines {
			if lost := b.lost.Swap(0); lost > 0 {
				fmt.Fprintf(w, "%d log lines were lost because standard error was not read\n", lost)
			}
			if line == nil {
				b.flushed <- struct{}{}
			} else {
				_, _ = w.Write(line) // There is nowhere else to say that it failed.
			}
		}
	}()
	return b
}

func (b *backlog) Write(line []byte) (int, error) {
	select {
	case b.lines <- bytes.Clone(line):
	default:
		b.lost.Add(1)
	}
	return len(line), nil
}

func (b *backlog) flush() {
	giveUp := time.After(time.Second)
	select {
	case b.lines <- nil:
	case <-giveUp:
		return
	}
	select {
	case <-b.flushed:
	case <-giveUp:
	}
}

type levelFlag struct{ zapcore.Level }

func (f *levelFlag) Set(text string) error {
	level, err := zapcore.ParseLevel(text)
	if err != nil || level > zapcore.ErrorLevel {
		return errors.New("use debug, info, warn or error")
	}
	f.Level = level
	return nil
}

func (*levelFlag) Type() string { return "level" }
