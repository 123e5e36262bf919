package admission

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// Validate checks an application that did not come from a network file, such as one read
// from the bus. It does not say whether the application fits.
func (p *Plan) Validate(app network.Application) error {
	switch {
	case !p.Valid():
		return p.Err()
	case len(app.Jobs) == 0 || len(app.Jobs) > network.MaxJobs:
		return fmt.Errorf("an application has 1 to %d jobs", network.MaxJobs)
	case !isName(app.Name):
		return errBadName
	case !isPeriod(app.Period):
		return errBadPeriod
	case app.Deadline < 0:
		return errors.New("a deadline cannot be negative; 0 accepts any bound")
	case app.Burst < 1 || app.Burst > network.MaxBurst:
		return fmt.Errorf("a burst is 1 to %d messages", network.MaxBurst)
	}
	for i, job := range app.Jobs {
		if err := p.validateJob(job); err != nil {
			return err
		}
		if job.Output == nil {
			if i < len(app.Jobs)-1 || job.Name == "" {
				return errors.New("only the last of an application's jobs may send nothing")
			}
			continue
		}
		if err := p.validateStream(*job.Output, app.Period); err != nil {
			return err
		}
		if slices.ContainsFunc(app.Jobs[:i], func(other network.Job) bool { return other.Output.ID == job.Output.ID }) {
			return fmt.Errorf("two jobs send %s; give each its own identifier", units.ID(job.Output.ID))
		}
	}
	return nil
}

// ValidateLease is [Plan.Validate] for a lease, whose nodes and places are checked too.
func (p *Plan) ValidateLease(l *Lease) error {
	if l == nil {
		return errors.New("there is no lease")
	}
	if err := p.Validate(l.Application); err != nil {
		return err
	}
	jobs := l.Application.Jobs
	if len(l.Nodes) != len(jobs) || len(l.Places) != len(jobs) {
		return errors.New("the lease does not place every job")
	}
	for i, job := range jobs {
		inPool := p.PlaceOf(l.Places[i]) >= p.PoolPlace() && !slices.Contains(l.Places[:i], l.Places[i])
		if !slices.Contains(job.Nodes, l.Nodes[i]) || job.Output != nil && !inPool {
			return errors.New("the lease puts a job or a message where it cannot be")
		}
	}
	return nil
}

var (
	errBadName   = fmt.Errorf("a name is at most %d bytes of printable text", network.MaxJobName)
	errBadPeriod = fmt.Errorf("periods and budgets are from %s to %s", units.Duration(network.MinPeriod), units.Duration(network.MaxPeriod))
)

func isName(name string) bool {
	return len(name) <= network.MaxJobName && utf8.ValidString(name) &&
		!strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// isCodec reports whether the other nodes will know a codec, of which they are told only the name.
func isCodec(c codec.Codec) bool {
	if c == nil {
		return false
	}
	_, err := codec.Parse(c.Name())
	return err == nil
}

func isPeriod(d time.Duration) bool { return d >= network.MinPeriod && d <= network.MaxPeriod }

func (p *Plan) validateJob(job network.Job) error {
	nodes := p.Network.Nodes
	switch {
	case !isName(job.Name):
		return errBadName
	case job.Name != "" && (!isPeriod(job.Period) || !isPeriod(job.Budget) || job.Budget > job.Period || job.Work < 1 || job.Work > network.MaxPeriod):
		return errBadPeriod
	case len(job.Nodes) == 0 || len(job.Nodes) > network.MaxJobNodes:
		return fmt.Errorf("a job lists 1 to %d nodes", network.MaxJobNodes)
	case slices.ContainsFunc(job.Nodes, func(node int) bool { return node < 0 || node >= len(nodes) || !nodes[node].HasControl }):
		return errors.New("a node has no control identifier; set reservations above 0 in the network file")
	}
	for _, node := range job.Nodes {
		if !p.outcome.senders[node].requests {
			return fmt.Errorf("node %s makes no requests, since its express frames would wait behind them; that needs controller: priority", nodes[node].Name)
		}
	}
	return nil
}

func (p *Plan) validateStream(s network.Stream, period time.Duration) error {
	id, stop := units.ID(s.ID), p.Network.Cycle.StopID
	switch {
	case !isID(s.ID):
		return fmt.Errorf("0x%X is no identifier: one of 11 bits is at most 0x7FF, and one of 29 bits is made by wire.Extended", uint32(s.ID))
	case s.Open != 0 || s.Shared:
		return errors.New("a lease has one identifier of its own; masks and shared identifiers belong in the network file")
	case !isCodec(s.Codec):
		return fmt.Errorf("a message needs one of the codecs %s", strings.Join(codec.Names(), ", "))
	case s.FD && p.Network.DataBitrate == 0:
		return errors.New("a classic bus carries no FD frames; that needs a data_bitrate in the network file")
	case codec.Check(s.Codec, s.Flags()) != nil:
		return fmt.Errorf("codec %w", codec.Check(s.Codec, s.Flags()))
	case s.Size < 0 || s.Size > codec.MaxSize(s.Codec, s.Flags()):
		return fmt.Errorf("codec %s carries 0 to %d bytes, not %d", s.Codec.Name(), codec.MaxSize(s.Codec, s.Flags()), s.Size)
	case !isPeriod(s.Period) || s.Period > period:
		return errBadPeriod
	case p.Route(s.ID).Use != Unknown:
		return fmt.Errorf("identifier %s is in use by the network file; choose another", id)
	case p.Network.Avoids(s.ID):
		return fmt.Errorf("devices act on identifier %s, as bus.avoid says; choose another", id)
	case p.Roster().hasHad(s.ID):
		return fmt.Errorf("identifier %s was in use by an earlier network file, which a node may still have; choose another", id)
	case !s.ID.Beats(stop):
		return fmt.Errorf("identifier %s would lose to STOP (%s); choose a lower one", id, units.ID(stop))
	}
	if limit, ok := p.outcome.leaseLimit(); ok && s.ID.Beats(limit) {
		return fmt.Errorf("identifier %s would get ahead of %s, whose bound does not allow for that; choose a higher one", id, units.ID(limit))
	}
	return nil
}
