package main

import (
	"strings"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

// drainCycles follow the end of a replayed log, so that its last messages can be sent.
const drainCycles = 4

// fitReplay prints the log's warnings, and makes the run as long as the log unless told otherwise.
func (s *simulation) fitReplay() error {
	log := s.replay
	cli.Warn(s.cmd, log.Warnings)
	switch given := s.cmd.Flags().Changed("duration"); {
	case !given && log.Length > maxSimDuration:
		return cli.Invalidf("%s: its timestamps span more than a year, as when the clock is set; cut the log there, or give --duration", log.Name)
	case !given:
		s.options.Duration = log.Length + drainCycles*s.plan.LongestCycle
	case s.options.Duration <= log.Length:
		cli.Warnf(s.cmd, "%s: only the first %s of its %s are replayed", log.Name, units.Duration(s.options.Duration), units.Duration(log.Length))
	}
	return nil
}

// warnUnmatched says which of the replayed frames had no place in the network.
func (s *simulation) warnUnmatched(r *sim.Result) {
	warn := func(count uint64, ids []wire.ID, cause, remedy string) {
		if count == 0 {
			return
		}
		names := make([]string, len(ids))
		for i, id := range ids {
			names[i] = units.ID(id)
		}
		cli.Warnf(s.cmd, "%s: %s not replayed: %s (such as %s); %s",
			s.replay.Name, units.Count(count, "frame"), cause, strings.Join(names, ", "), remedy)
	}
	warn(r.Unmatched-r.TooLong, r.UnknownIDs, "no server or legacy message takes them",
		"add the identifiers to the network file, those of remote frames under legacy")
	warn(r.TooLong, r.TooLongIDs, "longer than the message's size", "raise size in the network file")
}
