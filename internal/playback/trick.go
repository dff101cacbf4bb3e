package playback

import (
	"cmp"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/store"
)

const (
	// keysPerSecond is how often the picture changes when only key frames play.
	keysPerSecond = 10
	keysTick      = time.Second / keysPerSecond
	// keysAhead is for how many pictures ahead the tables are then read.
	keysAhead = 4
	// keysBudget is what key frames may cost, relative to normal playback.
	keysBudget = 1.4
)

// leadSlot returns the timeline's stream for the clip's lead, and whether it is video.
func (p *planner) leadSlot() (int, bool) {
	lead := p.clip.Store.Lead()
	return slices.Index(p.clip.Streams, lead), p.clip.Store.Streams()[lead].IsVideo()
}

// planBackward plays a clip's GOPs from the last to the first, each in decode
// order, as GStreamer's decoders expect. An open GOP's leading pictures come
// with the GOP before, after a hidden copy of their key frame.
func (p *planner) planBackward() error {
	s, segment := p.clip.Store, p.segment
	slot, video := p.leadSlot()
	// A decoder starts on a GOP when the next one begins, unless it is drained.
	awaited := segment.Base
	for to := segment.Stop; video && to > segment.Start+rounding; {
		n, err := s.Find(p.run.ctx, to)
		if err != nil {
			return err
		}
		for _, near := range [...]int{n, n + 1, n - 1} {
			p.tables.prefetch(p.clip, near)
		}
		key, n, err := p.keyFor(to - rounding)
		if key == nil {
			return err
		}
		from := max(key.PTS, segment.Start)
		if key.PTS >= to-rounding {
			from = segment.Start
		}
		k := &pick{slot: slot, stream: s.Lead(), span: span{from, to - rounding}, entry: key}
		due := segment.running(to)
		if err := p.addGOP(n, k, awaited, due); err != nil {
			return err
		}
		// A deinterlacer would repeat its last picture on a drain.
		if awaited = due; due == 0 && !key.Description.Interlaced {
			p.batch, awaited = append(p.batch, &entry{drain: true}), segment.running(k.from)
		}
		if err := p.send(segment.running(k.from)); err != nil {
			return err
		}
		to = from
	}
	return nil
}

// keyFor returns the key frame to decode the picture at t from, and its stretch.
// A stream can show pictures before its first.
func (p *planner) keyFor(t time.Duration) (*store.Frame, int, error) {
	s, load := p.clip.Store, p.tables.loader(p.clip)
	key, n, err := s.EntryBefore(p.run.ctx, load, s.Lead(), t)
	if key == nil && err == nil && n == 0 {
		return s.EntryAfter(p.run.ctx, load, s.Lead(), t)
	}
	return key, n, err
}

// addGOP adds the frames of a backward pick. Its key frame is due first.
func (p *planner) addGOP(n int, k *pick, keyDue, due time.Duration) error {
	p.lanes[k.slot].restart()
	return p.walk(n, []*pick{k}, k.to+rounding, func(frames []candidate, _ time.Duration) error {
		for _, c := range frames {
			at := due
			if c.Frame == k.entry {
				at = keyDue
			} else if c.PTS < k.from && k.from > p.segment.Start && !c.Reference {
				continue // a leading picture comes with the GOP before
			}
			e := p.add(k.slot, c.Frame, at)
			if e == nil {
				continue
			}
			// Backward, a discontinuity is what begins a GOP.
			if e.base.Discont = c.Frame == k.entry; c.PTS >= k.to {
				// It is only decoded. As a second key frame it would make decoders start afresh.
				e.base.PTS, e.base.Key = c.PTS+p.segment.Stop-k.to+time.Second, c.Frame == k.entry
			} else if err := p.fitStart(e, false); err != nil {
				return err
			}
		}
		return nil
	})
}

// tickTime returns the time in the store that a running time stands for.
func (p *planner) tickTime(running time.Duration) time.Duration {
	return min(p.segment.at(running)+rounding, p.segment.Stop-rounding)
}

// keyAt returns the key frame for a tick, which may lie outside the clip. The
// first tick cannot do without a picture, so it takes the next key frame in place
// of one that is cut away.
func (p *planner) keyAt(running time.Duration) (*store.Frame, error) {
	s, segment := p.clip.Store, p.segment
	for ahead := running; ahead < min(running+keysAhead*keysTick, segment.End()); ahead += keysTick {
		n, err := s.Find(p.run.ctx, p.tickTime(ahead))
		if err != nil {
			return nil, err
		}
		p.tables.prefetch(p.clip, n)
	}
	key, _, err := p.keyFor(p.tickTime(running))
	if key == nil || key.PTS >= p.clip.From || running > 0 || segment.Rate < 0 {
		return key, err
	}
	next, _, err := s.EntryAfter(p.run.ctx, p.tables.loader(p.clip), s.Lead(), p.tickTime(running))
	return cmp.Or(next, key), err
}

// outside reports whether a key frame is cut away, or past the segment.
func (p *planner) outside(key *store.Frame) bool {
	return key.PTS < p.clip.From || key.PTS >= p.segment.Stop
}

// planKeys plays, in either direction, the key frame that precedes each tick
// of a steady clock.
func (p *planner) planKeys() error {
	segment := p.segment
	slot, _ := p.leadSlot()
	shown := span{segment.Stop, segment.Stop}
	for running := segment.Base; running < segment.End(); running += keysTick {
		key, err := p.keyAt(running)
		if err != nil {
			return err
		}
		if key == nil || key.PTS == shown.from || p.outside(key) {
			continue
		}
		due := min(segment.running(key.PTS), running)
		if shown = (span{key.PTS, shown.from}); segment.Rate > 0 {
			shown.to = p.tickTime(running + keysTick)
		} else {
			due = max(segment.running(shown.to)-keysTick, segment.Base)
		}
		p.lanes[slot].restart()
		if e := p.add(slot, key, due); e != nil {
			e.shown, e.base.Duration, e.opening = shown, max(shown.to-shown.from, key.Duration), running == 0
		}
		// A decoder holds pictures back for reordering, and backward until the next.
		if running == 0 || segment.Rate > 0 {
			p.batch = append(p.batch, &entry{drain: true})
		}
		if err := p.send(running + keysTick); err != nil {
			return err
		}
	}
	return nil
}
