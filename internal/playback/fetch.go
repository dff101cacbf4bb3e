package playback

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/ranges"
)

const (
	// maxReads is how many reads are under way at a time.
	maxReads = 4
	// cacheOverhead is charged for each cached chunk, so that small ones count.
	cacheOverhead = 128
)

// request is one read of the best parts that one store holds.
type request struct {
	clip    *edit.Clip
	parts   []*part
	size    int
	latency time.Duration
	// saturating says that more was wanted than could be requested.
	saturating      bool
	sent            time.Time
	deliveredBefore int64

	// The results, by part.
	payloads [][]byte
	errs     []error
}

// fetch requests the best parts in the window, for as long as the link has
// room. It reports whether the cache had any.
func (s *scheduler) fetch(edge time.Duration) (cached bool) {
	latency := s.latency()
	capacity := s.link.capacity(latency)
	hasRoom := func() bool { return s.reads < maxReads && s.flight < capacity*3/4 }
	if !hasRoom() {
		return false
	}
	limit := capacity / 2
	if !s.started {
		limit = maxFlight
	}
	for candidates := s.collect(edge); len(candidates) > 0 && hasRoom(); {
		r := &request{latency: latency}
		candidates = slices.DeleteFunc(candidates, func(p *part) bool {
			switch {
			case !p.supported(underWay):
				return false
			case s.fromCache(p):
				cached = true
			case r.size >= limit || r.clip != nil && r.clip.Store != p.entry.clip.Store:
				r.saturating = true
				return false
			case s.inTime(p, s.link.wait(latency, s.flight+r.size+p.chunk().Size)):
				s.claim(p, flying)
				r.clip, r.parts, r.size = p.entry.clip, append(r.parts, p), r.size+p.chunk().Size
			}
			return true
		})
		if r.size == 0 {
			break
		}
		s.issue(r)
	}
	return cached
}

// collect returns the parts in the window that are still wanted, best first.
func (s *scheduler) collect(edge time.Duration) []*part {
	s.candidates = s.candidates[:0]
	for i, e := range s.queue {
		if s.started && (e.due > edge || i > 0 && s.held > MaxHeld) || !s.started && !s.inStartup(e) {
			break
		}
		e.prune()
		for j := range e.parts {
			if p := &e.parts[j]; p.state == wanted {
				s.candidates = append(s.candidates, p)
			}
		}
	}
	slices.SortFunc(s.candidates, func(a, b *part) int { return cmp.Or(cmp.Compare(s.urgency(a), s.urgency(b)), better(a, b)) })
	return s.candidates
}

// urgency, lowest first, overrules priorities. What must always pass goes by
// its deadline, and so do the bases of the first second, when the window is too
// narrow to choose in. The first picture's detail comes next. After an exact
// seek the decoder waits for the next few frames, whole.
func (s *scheduler) urgency(p *part) time.Duration {
	switch e := p.entry; {
	case !p.isRefinement() && (e.due < readAhead || p.priority.Level() == packet.LevelAlways):
		return e.due
	case s.seek.Exact && !s.playing && e.due <= startupSpan:
		return e.due
	case e.opening:
		return math.MaxInt64 - 1
	}
	return math.MaxInt64
}

// inTime reports whether a part would still be of use if it came after a wait.
func (s *scheduler) inTime(p *part, wait time.Duration) bool {
	switch e := p.entry; {
	case !s.started:
		return s.worthWaiting(p, wait)
	case !s.playing:
		return true
	case p.isRefinement():
		return s.playhead+wait <= e.due-s.decodeWindow()
	default:
		return s.playhead+wait <= s.lastChance(e)
	}
}

func (s *scheduler) claim(p *part, next state) {
	s.held, p.claimed, p.state = s.held+p.chunk().Size, true, next
}

func (s *scheduler) fromCache(p *part) (ok bool) {
	if p.payload, ok = s.cache.Get(keyOf(p)); ok {
		s.claim(p, arrived)
	}
	return ok
}

func (s *scheduler) issue(r *request) {
	r.sent, r.deliveredBefore = time.Now(), s.link.delivered
	if s.firstRequested.IsZero() {
		s.firstRequested = r.sent
	}
	s.flight, s.reads = s.flight+r.size, s.reads+1
	s.count(func(stats *Stats) { stats.Requests++ })
	s.run.spawn(func() error {
		if err := s.read(r); err != nil {
			return r.clip.Wrap(err)
		}
		select {
		case s.results <- r:
		case <-s.run.ctx.Done():
		}
		return nil
	})
}

// read carries a request out. It runs beside the scheduler, and so reads only
// what never changes of a part.
func (s *scheduler) read(r *request) error {
	slices.SortFunc(r.parts, func(a, b *part) int { return cmp.Compare(a.chunk().Offset, b.chunk().Offset) })
	var wanted []ranges.Range
	stored := make([][]byte, len(r.parts))
	free, end := make([]byte, r.size), int64(-1)
	for i, p := range r.parts {
		c := p.chunk()
		if c.Offset < end { // a list, or an open GOP played backward, names a chunk twice
			stored[i] = stored[i-1]
			continue
		}
		if c.Offset > end {
			wanted = append(wanted, ranges.Range{Offset: c.Offset, Data: free[:0]})
		}
		last := &wanted[len(wanted)-1]
		last.Data, stored[i], free, end = last.Data[:len(last.Data)+c.Size], free[:c.Size], free[c.Size:], c.End()
	}
	if err := r.clip.Store.Read(s.run.ctx, wanted...); err != nil {
		return err
	}
	r.payloads, r.errs = make([][]byte, len(r.parts)), make([]error, len(r.parts))
	for i, p := range r.parts {
		r.payloads[i], r.errs[i] = p.entry.frame.Payload(p.index, stored[i])
	}
	return nil
}

func (s *scheduler) receive(r *request) {
	s.flight, s.reads = s.flight-r.size, s.reads-1
	s.link.observe(r, time.Since(r.sent))
	s.count(func(stats *Stats) { stats.LinkRate = int64(8 * s.link.rate()) })
	remote, warned := r.clip.Store.Latency() > 0, false
	for i, p := range r.parts {
		if r.errs[i] != nil {
			if p.state = lost; warned {
				s.count(func(stats *Stats) { stats.Damaged++ })
			} else {
				s.warn(r.clip, r.errs[i])
			}
			warned = true
			continue
		}
		if p.state == flying {
			p.state, p.payload = arrived, r.payloads[i]
		}
		if remote {
			s.cache.Add(keyOf(p), r.payloads[i], p.chunk().Size+cacheOverhead)
		}
	}
}
