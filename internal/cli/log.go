package cli

import (
	"errors"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// LogFlag adds --log-level to a command. Once the flags are parsed, the function that it
// returns makes a logger that writes to the command's standard error.
func LogFlag(cmd *cobra.Command) func() *zap.Logger {
	level := levelFlag{zapcore.InfoLevel}
	cmd.Flags().Var(&level, "log-level", "least level to log: debug, info, warn or error")
	return func() *zap.Logger {
		config := zap.NewDevelopmentEncoderConfig()
		config.ConsoleSeparator = " "
		out := zapcore.Lock(zapcore.AddSync(cmd.ErrOrStderr()))
		return zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(config), out, level.Level))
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
