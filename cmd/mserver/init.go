package main

import (
	_ "embed"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/atomicfile"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

var (
	//go:embed init_starter.yaml
	linuxStarter string

	//go:embed init_motors.yaml
	motorsStarter string

	//go:embed init_mcu.yaml
	mcuStarter string

	starters = map[string]string{"linux": linuxStarter, "motors": motorsStarter, "mcu": mcuStarter}
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [NET]",
		Short: "Write a starter network file",
		Long: `Init writes a short, commented network file to edit, with periods that suit the bit rate.
NET is network.yaml unless given; - is standard output. --starter chooses the kind of bus:

  linux   Linux computers that each run a node, and a master beside them
  motors  one computer with one interface, and stock motors that answer each command
  mcu     microcontrollers, of which one carries the master

To start from a DBC file or a log of an existing bus, use 'mserver import'.`,
		Example: `  mserver init
  mserver init robot.yaml --starter motors --bitrate 1M`,
		Args: cobra.MaximumNArgs(1),
	}
	bitrate := wire.Bitrate(500_000)
	cmd.Flags().Var((*units.BitrateFlag)(&bitrate), "bitrate", "bit rate of the bus")
	kind := cmd.Flags().String("starter", "linux", "the `kind` of bus: linux, motors or mcu")
	force := cmd.Flags().Bool("force", false, "overwrite the file if it exists")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := "network.yaml"
		if len(args) > 0 {
			path = args[0]
		}
		if starters[*kind] == "" {
			return cli.Invalidf("--starter takes linux, motors or mcu, not %q", *kind)
		}
		text := starter(*kind, bitrate)
		if path != "-" {
			if err := checkStarterPath(path, *force); err != nil {
				return err
			}
			if err := atomicfile.WriteFile(path, []byte(text)); err != nil {
				return err
			}
			text = fmt.Sprintf(`Wrote %[1]s. Describe your messages in it, and then:
  mserver check %[1]s   # each server's worst-case delay
  mserver sim %[1]s     # simulate the bus
  mserver run %[1]s     # run it live on a virtual bus
`, shellPath(path)) + hostAdvice(text)
		}
		_, err := io.WriteString(cmd.OutOrStdout(), text)
		return err
	}
	return cmd
}

// hostAdvice says what the hosts that the starter file assumes do to its bounds.
func hostAdvice(text string) string {
	n, err := network.Read("", strings.NewReader(text))
	if err != nil {
		return ""
	}
	advice := admission.NewPlan(n).HostAdvice()
	if advice == "" {
		return ""
	}
	return cli.Wrap(advice + "\n")
}

func checkStarterPath(path string, force bool) error {
	switch info, err := os.Stat(path); {
	case path == "":
		return cli.Invalidf("the file's name is empty; leave it out to write network.yaml")
	case err == nil && info.IsDir():
		return cli.Invalidf("%s is a folder; give the name of a file", path)
	case force, err == nil && !info.Mode().IsRegular():
		return nil
	}
	// A link that leads nowhere would be replaced too.
	if _, err := os.Lstat(path); err == nil {
		return cli.Invalidf("%s exists; give --force to overwrite it, or another name", path)
	}
	return nil
}

// starter returns the file for a bit rate. Below 250 kbit/s its times stretch, so that it is admitted.
func starter(kind string, bitrate wire.Bitrate) string {
	const slowest = 250_000
	stretch := time.Duration((slowest + bitrate - 1) / bitrate)
	millis := func(n time.Duration) string { return units.Duration(n * stretch * time.Millisecond) }
	rate := fmt.Sprint(int(bitrate))
	if bitrate%1000 == 0 {
		rate = fmt.Sprintf("%dk", bitrate/1000)
	}
	return strings.NewReplacer("$BITRATE", rate, "$PERIOD", millis(20), "$DEADLINE", millis(250),
		"$LOG_PERIOD", millis(100), "$LOG_BUDGET", millis(3), "$LOOP", millis(10)).Replace(starters[kind])
}

var plainWord = regexp.MustCompile(`^[\w./+-]+$`)

// shellPath writes a path so that it can be pasted into a shell as an argument.
func shellPath(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
