// Package importer turns a DBC file or a log into a network file.
package importer

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/format/dbc"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

const (
	// usualBitrate is assumed, with a warning, where nothing states the bit rate.
	usualBitrate wire.Bitrate = 500_000

	// sniffed is how many bytes tell a DBC file from a log.
	sniffed = 64 << 10
)

// Input is a file and what to call it.
type Input struct {
	Name string
	io.Reader
}

// Options are the user's choices. Each may be left zero.
type Options struct {
	// Output is what messages call the network file.
	Output string

	Bitrate       wire.Bitrate
	Codec         codec.Codec
	DefaultPeriod time.Duration

	// DataBitrate makes it a CAN FD bus, on which FD messages stay FD.
	DataBitrate wire.Bitrate

	// DeadlineIsPeriod gives each message a deadline of its period.
	DeadlineIsPeriod bool

	// Controller is written for every node, if it is set.
	Controller network.Controller

	// BySource makes one message of all that a J1939 or NMEA 2000 source address sends in a log.
	BySource bool

	// NoReplies keeps a log's frames from being taken for replies to others.
	NoReplies bool

	// Profiles are tried in this order until the network is admitted. If it is with none of them, the first stays.
	Profiles []Hosts

	// Periods is a log that gives periods to a DBC file's messages that have none.
	Periods *Input

	// Channel picks one bus of a log.
	Channel string

	SkipNodes, LegacyNodes []string
	SkipIDs, LegacyIDs     []wire.ID
}

// message is one message of the input, on its way to being imported or skipped.
type message struct {
	name string
	line int

	// label is the identifier in writing, which a message without a valid one has too.
	label string
	id    wire.ID
	hasID bool

	// open makes it a range: see [wire.Range].
	open uint32

	size    int
	senders []string
	cadence.Envelope

	// fd and fastCycle are as in [dbc.Message]. noBRS is set if an FD message may go at the nominal rate.
	fd, noBRS bool
	fastCycle time.Duration

	// assumed is set if Period is the default one.
	assumed bool

	// lean, if set, covers the log too, with less of the bus and a longer bound.
	lean *cadence.Envelope

	// noPeriod says why Period is 0, and skipped why the message is left out.
	noPeriod, skipped string

	node   string
	legacy bool
	codec  codec.Codec
	notes  []string

	// replies answer it. isReply is set if it is among another's, and so no server.
	replies []reply
	isReply bool
}

// draft is the network being made.
type draft struct {
	Options
	source   string
	fromLog  bool
	fdBus    bool
	messages []*message
	warnings []string

	// unused is what a log holds beside the messages.
	unused []Skipped

	hosts    Hosts
	proposed []proposal

	// queues holds, by name, those of the servers for which the default is too short.
	queues map[string]int

	// bitrateNote says where the bit rate is from.
	bitrateNote string

	// seen holds every identifier that the bus is known to carry, imported or not.
	seen map[wire.ID]bool
	own  protocolIDs
}

func (d *draft) warnf(format string, args ...any) {
	d.warnings = append(d.warnings, fmt.Sprintf(format, args...))
}

// Import reads a DBC file or a log, which it tells apart by content. If no message can become
// a server, the result has no File and still lists what was skipped.
func Import(ctx context.Context, in Input, o Options) (*Result, error) {
	if o.Codec == nil {
		o.Codec = codec.ZS
	}
	d := &draft{Options: o, source: in.Name, seen: map[wire.ID]bool{}}
	if err := d.read(ctx, in); err != nil {
		return nil, err
	}
	if d.Bitrate == 0 {
		d.Bitrate, d.bitrateNote = usualBitrate, "ASSUMED: correct it if the bus has another"
		d.warnf("%s states no bit rate, so %s is assumed; give --bitrate if that is wrong", in.Name, units.Bitrate(usualBitrate))
	}
	if d.DataBitrate != 0 && d.DataBitrate < d.Bitrate {
		return nil, fmt.Errorf("--data-bitrate must be at least the bit rate, %s", units.Bitrate(d.Bitrate))
	}
	if err := d.choose(); err != nil {
		return nil, err
	}
	d.attachReplies()
	if err := d.assignIDs(); err != nil {
		return nil, err
	}
	d.warnOfDBC()
	result, err := d.finishWithHosts()
	if err != nil || result.Admitted || !d.economise() {
		return result, err
	}
	if leaner, err := d.finishWithHosts(); err == nil && leaner.Admitted {
		return leaner, nil
	}
	return result, nil
}

// economise gives every message its lean reservation, and reports whether any had one.
func (d *draft) economise() bool {
	var changed []wire.ID
	for _, m := range d.messages {
		if m.lean != nil && m.skipped == "" && !m.isReply {
			m.Envelope, changed = *m.lean, append(changed, m.id)
		}
	}
	d.warnOfIDs(changed, "with irregular traffic, given only the mean rate with a long burst so that the network fits")
	return len(changed) > 0
}

// finish writes the file, loads it as every command will, and judges it.
func (d *draft) finish() (*Result, error) {
	result := d.result()
	if result.Servers == 0 {
		result.Imported, result.Legacy, result.TrialPeriod = 0, 0, d.trialPeriod()
		return result, nil
	}
	d.queues = map[string]int{}
	plan, err := d.plan(result)
	if err != nil {
		return nil, fmt.Errorf("%s does not make a valid network; import a part of it: %w", d.source, err)
	}
	for i, s := range plan.Network.Servers {
		if needed := plan.NeededQueue(i); needed > s.Queue {
			d.queues[s.Name] = needed
		}
	}
	if len(d.queues) > 0 {
		// Queues past a file's limits stay as they were, and admission warns of them.
		if roomier, err := d.plan(result); err == nil {
			plan = roomier
		}
	}
	result.judge(plan, d.fromLog)
	return result, nil
}

// plan writes the file, and gives it to the result if it loads.
func (d *draft) plan(r *Result) (*admission.Plan, error) {
	file := d.write(r)
	n, err := network.Read(d.Output, bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	r.File = file
	return admission.NewPlan(n), nil
}

func (d *draft) read(ctx context.Context, in Input) error {
	buffered := bufio.NewReaderSize(textfile.Unpack(in), sniffed)
	head, err := buffered.Peek(sniffed)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, textfile.ErrCut) { // That comes again, after the head.
		return fmt.Errorf("%s: %w", in.Name, err)
	}
	in.Reader = buffered
	if isDBC := dbc.Sniff(head); isDBC && d.BySource {
		return fmt.Errorf("%s is a DBC file, which names its transmitters; --by-source is for a log", in.Name)
	} else if isDBC {
		return d.readDBC(ctx, in)
	}
	d.fromLog = true
	err = d.readLog(ctx, in)
	switch {
	case errors.Is(err, canlog.ErrNoFrames):
		return fmt.Errorf("%w; or give a DBC file, which has BO_ lines", err)
	case err != nil:
		return err
	case d.Periods != nil:
		return fmt.Errorf("%s is a log, which has its own periods; --periods-from goes with a DBC file", in.Name)
	case len(d.SkipNodes)+len(d.LegacyNodes) > 0 && !d.BySource:
		return fmt.Errorf("%s is a log, which names no nodes; use --skip-id and --legacy-id", in.Name)
	}
	return nil
}
