package ec

import "time"

// lag notices that a machine was handed only old frames. Its host was then held up, and newer
// frames may have been dropped or be still on their way, so the time since is not known to be
// a silence.
type lag struct {
	// limit is the age past which a frame is old.
	limit  time.Duration
	newest time.Duration

	// heard is set by a frame and cleared by a step. gap is set if frames were lost after newest.
	heard, gap bool
}

func newLag(watch bool, limit time.Duration) lag {
	if !watch {
		return lag{limit: Never}
	}
	return lag{limit: limit}
}

// hear notes when a frame arrived. It reports whether that ends a long gap of lost frames.
func (l *lag) hear(at time.Duration) (behind bool) {
	behind = l.gap && at-l.newest > l.limit
	l.newest, l.heard, l.gap = at, true, false
	return behind
}

func (l *lag) miss() { l.gap = l.heard }

// step reports whether frames were heard since the last step, and the newest of them is old.
func (l *lag) step(now time.Duration) (behind bool) {
	behind = l.heard && now-l.newest > l.limit
	l.heard, l.gap = false, false
	return behind
}
