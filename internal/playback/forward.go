package playback

import (
	"math"
	"time"

	"github.com/gst-speg/gst-speg/internal/store"
)

const (
	// audioLeadIn is how much audio a decoder needs before it is exact.
	audioLeadIn = 60 * time.Millisecond
	// longestReorder is how far before its stretch a frame is usually shown.
	longestReorder = 500 * time.Millisecond
	// stillAfter is how long after its end a picture counts as a still.
	stillAfter = time.Second
)

// pick selects the frames of one stream that show a span of time.
type pick struct {
	slot, stream int
	span
	// entry is the video frame to start at, if one precedes the span.
	entry *store.Frame
	// all takes every frame, even those that cannot be shown.
	all  bool
	done bool
}

// candidate is a frame that a pick has selected.
type candidate struct {
	*store.Frame
	pick *pick
}

// among returns the frames that are shown in the span, and those they need.
func (k *pick) among(stretch *store.Stretch) (selected []candidate) {
	frames := stretch.Frames(k.stream)
	last := -1
	for i := range frames {
		if frames[i].PTS < k.to || k.all {
			last = i
		}
		k.done = k.done || frames[i].DTS >= k.to
	}
	for i := range frames[:last+1] {
		f := &frames[i]
		shown := f.PTS < k.to && (f.PTS >= k.from || f.End() > k.from+rounding)
		switch {
		case k.all:
		case !f.IsVideo() && f.End() > k.from-audioLeadIn && f.PTS < k.to && f.PTS >= 0:
		case !f.IsVideo() || f.Orphan || k.entry != nil && f.Frame < k.entry.Frame:
			continue
		case !shown && !f.Reference && f != k.entry:
			continue
		}
		selected = append(selected, candidate{f, k})
	}
	return selected
}

// walk gives visit the frames that the picks select, a stretch at a time from
// stretch n on, and the time up to which they play.
func (p *planner) walk(n int, picks []*pick, to time.Duration, visit func([]candidate, time.Duration) error) error {
	s, load := p.clip.Store, p.tables.loader(p.clip)
	for done := false; !done && n < s.Len(); n++ {
		p.tables.prefetch(p.clip, n)
		end, err := s.StartOf(p.run.ctx, n+1)
		if err != nil {
			return err
		}
		if end < to+longestReorder {
			p.tables.prefetch(p.clip, n+1)
		}
		stretch, err := load(p.run.ctx, n)
		if err != nil {
			return err
		}
		queues := make([][]candidate, len(picks))
		done = true
		for i, k := range picks {
			queues[i] = k.among(stretch)
			done = done && k.done && !k.all
		}
		done = done || stretch.Start >= to && to < s.End()
		if err := visit(store.Interleave(queues, func(c candidate) time.Duration { return c.DTS }), end); err != nil {
			return err
		}
	}
	return nil
}

func (p *planner) planForward() error {
	s, segment := p.clip.Store, p.segment
	// A seek does without the lead-in where that would cost another table.
	first, err := s.Find(p.run.ctx, segment.Start-min(segment.Base, audioLeadIn))
	if err != nil {
		return err
	}
	p.tables.prefetch(p.clip, first)
	p.tables.prefetch(p.clip, first+1)
	// A copy of a whole store is the stream as it was packed.
	all := !p.host.Settings().Realtime && len(p.timeline.Clips) == 1 && segment.Start == s.Start() && segment.Stop == s.End()
	var picks []*pick
	for slot, stream := range p.clip.Streams {
		if stream < 0 {
			continue
		}
		// Sound that is over gets no lead-in: a decoder fails if that gives it nothing to put out.
		if info := s.Streams()[stream]; !info.IsVideo() && (segment.Muted || !all && info.End < segment.Start) {
			continue
		}
		k := &pick{slot: slot, stream: stream, span: span{segment.Start, segment.Stop}, all: all}
		if picks = append(picks, k); s.Streams()[stream].IsVideo() && !all {
			var n int
			if k.entry, n, err = s.EntryBefore(p.run.ctx, p.tables.loader(p.clip), stream, k.from+rounding); err != nil {
				return err
			}
			first = min(first, n)
		}
		p.lanes[slot].restart()
	}
	if all {
		first = 0
	}
	// A decoder would hold the last picture back for as long as the sound goes on.
	drainAt := max(s.Streams()[s.Lead()].End, segment.Start) + audioLeadIn
	if s.Streams()[s.Lead()].End+stillAfter > segment.Stop {
		drainAt = math.MaxInt64
	}
	return p.walk(first, picks, segment.Stop, func(frames []candidate, until time.Duration) error {
		for _, c := range frames {
			if e := p.add(c.pick.slot, c.Frame, segment.running(c.DTS)); e != nil && c.IsVideo() && !all {
				if err := p.fitStart(e, c == candidate{c.pick.entry, c.pick} && isStill(c, frames)); err != nil {
					return err
				}
			}
			if c.DTS > drainAt {
				p.batch, drainAt = append(p.batch, &entry{due: p.due, drain: true}), math.MaxInt64
			}
		}
		return p.send(segment.running(until))
	})
}

// isStill reports whether a key frame stays on the screen from long before its
// pick's span, for want of other frames.
func isStill(key candidate, frames []candidate) bool {
	for _, c := range frames {
		if c.pick == key.pick && c.Frame != key.Frame && c.PTS <= key.pick.from {
			return false
		}
	}
	return key.End()+stillAfter < key.pick.from
}

// fitStart makes a frame that begins before the segment reach into it only if
// it is the picture to show there.
func (p *planner) fitStart(e *entry, still bool) error {
	switch h, start := &e.base, p.segment.Start; {
	case h.PTS >= start-rounding:
	case still:
		h.Duration += start - h.PTS
	case h.PTS+h.Duration <= start+rounding:
		h.Duration = min(h.Duration, start-h.PTS)
	default: // containers round their times, so a frame can overlap the next
		next, err := p.clip.Store.NextPicture(p.run.ctx, p.tables.loader(p.clip), int(e.frame.Stream), h.PTS+1)
		if next <= start+rounding {
			h.Duration = start - h.PTS
		}
		return err
	}
	return nil
}
