package importer

import (
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/wire"
)

// The frames of a log for which nothing is reserved.
const (
	errorFrames   = "error frames"
	remoteFrames  = "remote frames"
	fdFrames      = "CAN FD frames, without --data-bitrate"
	untimedFrames = "frames with no timestamp"
)

// leaveOut counts such a frame.
func (log *measurement) leaveOut(rec *canlog.Record, cause string) {
	key := canlog.Loss{ID: log.key(wire.IDOf(rec.Frame)), HasID: rec.Kind != canlog.Error, Cause: cause}
	i, known := log.lossIndex[key]
	if !known {
		i = len(log.losses)
		log.lossIndex[key], key.Line = i, rec.Line
		log.losses = append(log.losses, key)
	}
	log.losses[i].Lines++
}

// listUnused lists the losses of a log. Those of an identifier that has nothing else are a message.
func (d *draft) listUnused(log *measurement) {
	known := map[wire.ID]bool{}
	for _, m := range d.messages {
		known[m.id] = known[m.id] || m.hasID
	}
	for _, loss := range log.losses {
		skipped := Skipped{Line: loss.Line, Reason: loss.Cause, Partial: true, Lines: loss.Lines}
		if loss.HasID {
			id := log.key(loss.ID)
			if loss.Cause == remoteFrames && d.answersRemote(id) {
				continue
			}
			s := log.streams[id]
			if d.fromLog && s != nil && (s.frames == 0 && (loss.Cause == remoteFrames || loss.Cause == fdFrames) || len(s.times) == 0 && loss.Cause == untimedFrames) {
				continue // The message is skipped, or has no period, for this very reason.
			}
			skipped.ID, skipped.Partial = units.ID(loss.ID), s != nil || known[id]
			d.seen[loss.ID], known[id] = true, true
		}
		d.unused = append(d.unused, skipped)
	}
}
