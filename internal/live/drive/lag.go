package drive

import "time"

// Lag notices that a program has read only old frames. It was then held up, and newer frames may
// have been dropped or be still on their way, so the time since is not known to be a silence.
type Lag struct {
	// Limit is the age past which a frame is old.
	Limit time.Duration

	newest time.Duration
	heard  bool
}

// Heard notes when a frame arrived.
func (l *Lag) Heard(at time.Duration) { l.newest, l.heard = at, true }

// Behind reports whether frames were heard since the last call, and the newest of them is old.
func (l *Lag) Behind(now time.Duration) bool {
	behind := l.heard && now-l.newest > l.Limit
	l.heard = false
	return behind
}
