package sim

import "time"

// readyAt returns when a station's controller has all the frames from the given one on.
func (w *world) readyAt(s *station, from int) time.Duration {
	at := w.now
	for i := from; i < s.Len(); i++ {
		at = max(at, s.At(i).ready)
	}
	return at
}

// reportError tells the masters of an error, as a controller that reports them would.
func (w *world) reportError() {
	for _, s := range w.masters {
		if s.runs() {
			s.master.BusError(s.read(w.now))
		}
	}
}
