package playback

import "time"

// A run starts with one read, of the first picture and of what decoders and
// sinks need beyond it to get going. Those frames are released together, so
// that nothing stalls once the first is shown. The read takes the bases, and as
// much detail as the link brings within the seek's patience. An exact seek
// instead takes the first picture alone, and all of it.

// The running time that the first read covers.
const startupSpan, keysStartupSpan = 300 * time.Millisecond, time.Second / keysPerSecond

// inStartup reports whether an entry belongs to the first read.
func (s *scheduler) inStartup(e *entry) bool {
	switch {
	case s.started:
		return false
	case s.seek.Exact:
		return e.opening || e.frame == nil
	case s.keysOnly:
		return e.due <= keysStartupSpan
	}
	return e.due <= startupSpan
}

// startsAt reports whether start-up is over once an entry is the next. Without
// a clock there is none to wait for.
func (s *scheduler) startsAt(e *entry) bool {
	return !s.inStartup(e) || !s.settings.Realtime && !e.opening
}

// startupDone reports whether the first frames are as good as they will get.
func (s *scheduler) startupDone() bool {
	for _, e := range s.queue {
		if !s.inStartup(e) {
			return true
		}
		e.prune()
		for i := range e.parts {
			if p := &e.parts[i]; p.state == flying || p.state == wanted && s.worthWaiting(p, s.latency()) {
				return false
			}
		}
	}
	return s.batches == nil
}

// worthWaiting reports whether start-up should wait so long for a part.
func (s *scheduler) worthWaiting(p *part, wait time.Duration) bool {
	if !s.firstRequested.IsZero() {
		wait += time.Since(s.firstRequested)
	}
	return !p.isRefinement() || s.seek.Exact || !s.settings.Realtime || wait <= s.seek.Patience
}
