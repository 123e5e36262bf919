package importer

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/format/dbc"
	"github.com/servercan/servercan/wire"
)

func (d *draft) readDBC(ctx context.Context, in Input) error {
	file, err := dbc.Read(in.Name, in)
	if err != nil {
		return err
	}
	d.warnings = append(d.warnings, file.Warnings...)
	if d.Bitrate == 0 && file.Bitrate != 0 {
		d.Bitrate, d.bitrateNote = file.Bitrate, "as the DBC file states"
	}
	for _, m := range file.Messages {
		d.addDBCMessage(m)
	}
	d.fdBus = file.FD
	if file.FD && d.DataBitrate == 0 {
		d.warnf("%s describes a CAN FD bus; its messages of up to 8 bytes are taken as classic frames, unless you give --data-bitrate", in.Name)
	}
	if d.Periods == nil {
		return nil
	}
	log, err := d.measure(ctx, *d.Periods)
	if err != nil {
		return err
	}
	d.takePeriods(log)
	return nil
}

func (d *draft) addDBCMessage(from dbc.Message) {
	m := &message{name: from.Name, line: from.Line, label: printable(from.Number), skipped: from.Flaw}
	d.messages = append(d.messages, m)
	if from.Flaw != "" {
		return
	}
	m.id, m.hasID, m.label, d.seen[from.ID] = from.ID, true, units.ID(from.ID), true
	m.size, m.senders, m.Period, m.noPeriod = from.Size, from.Senders, from.Cycle, "no cycle time"
	m.fd, m.noBRS, m.fastCycle = from.FD, !from.BRS, from.FastCycle
	if most := d.flags(m).MaxSize(); m.size > most {
		m.skipped = fmt.Sprintf("over %d bytes", most)
	}
	if from.FastCycle > 0 && from.Cycle == 0 {
		m.noPeriod = "a cycle time only for its signals or its active state"
	}
	if from.CycleIsDefault {
		m.notes = append(m.notes, "the DBC file's default cycle time")
	}
	if isEvent(strings.ToLower(from.SendType)) {
		m.notes = append(m.notes, "send type "+from.SendType+": events may need a burst")
	}
}

func isEvent(sendType string) bool {
	return sendType == "ce" || slices.ContainsFunc([]string{"event", "spont", "change", "write"}, func(word string) bool { return strings.Contains(sendType, word) })
}

// warnOfDBC names the imported messages that the DBC file says more of than a reservation holds.
func (d *draft) warnOfDBC() {
	var fd, faster []wire.ID
	for _, m := range d.messages {
		if m.skipped != "" {
			continue
		}
		if m.fd && !d.fdBus && d.DataBitrate == 0 { // Such a bus has one warning for all.
			fd, m.notes = append(fd, m.id), append(m.notes, "CAN FD in the DBC file")
		}
		if m.fastCycle > 0 && m.fastCycle < m.Period {
			faster = append(faster, m.id)
			m.notes = append(m.notes, "its signals or its active state have a cycle time of "+units.Duration(m.fastCycle))
		}
	}
	d.warnOfIDs(fd, "marked as CAN FD, and taken as classic frames")
	d.warnOfIDs(faster, "with a cycle time for signals or an active state that is shorter than the period reserved")
}

// takePeriods gives measured periods to the messages that have none, and compares the rest.
func (d *draft) takePeriods(log *measurement) {
	listed := map[wire.ID]bool{}
	var faster, longer, strangers []wire.ID
	for _, m := range d.messages {
		if !m.hasID {
			continue
		}
		listed[m.id] = true
		s := log.streams[m.id]
		switch {
		case m.skipped != "":
			continue
		case s == nil || s.frames == 0:
			m.noPeriod += ", and not in the log"
			continue
		case m.Period == 0:
			log.reserve(m, s)
		default:
			if r := s.gaps.Rhythm(&log.clock); r.Unknown == "" && r.Period < m.Period-m.Period/10 {
				faster = append(faster, m.id)
				m.notes = append(m.notes, fmt.Sprintf("the log has it every %sms", units.Millis(r.Period)))
			}
		}
		if s.fd > 0 && d.DataBitrate > 0 {
			m.fd, m.noBRS = true, s.unswitched
		}
		if s.size > m.size {
			longer = append(longer, m.id)
			m.size, m.notes = s.size, append(m.notes, fmt.Sprintf("size from the log; the DBC file says %d", m.size))
		}
	}
	for _, id := range log.ids() {
		if !listed[id] {
			strangers = append(strangers, id)
			d.unused = append(d.unused, Skipped{ID: units.ID(id), Line: log.streams[id].line, Reason: "in the log but not in the DBC file"})
		}
	}
	d.listUnused(log)
	d.warnings = append(d.warnings, log.doubts.Warnings()...)
	d.warnOfIDs(faster, "faster in the log than in the DBC file, whose cycle time is kept")
	d.warnOfIDs(longer, "longer in the log than in the DBC file, and given the log's size")
	d.warnOfIDs(strangers, "in the log but not in the DBC file, and so not imported")
}

func (d *draft) warnOfIDs(ids []wire.ID, what string) {
	if len(ids) == 0 {
		return
	}
	labels := make([]string, len(ids))
	for i, id := range ids {
		labels[i] = units.ID(id)
	}
	d.warnf("%s %s: %s", units.Count(len(ids), "identifier"), what, firstOf(labels, 8))
}
