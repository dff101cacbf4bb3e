package playback

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/store"
)

const (
	// fastestAudio is the highest rate at which audio is played.
	fastestAudio = 2
	// From keysOnlyRate on, only key frames are played; from half of it, if they
	// are frequent enough.
	keysOnlyRate = 16
	// rounding is the most by which two times that mean the same moment differ.
	rounding = 100 * time.Microsecond
)

// planner lists what a run plays, in batches of a stretch or less.
type planner struct {
	*Player
	run     *Run
	seek    Seek
	batches chan<- []*entry
	tables  tables
	mapper  mapper.Mapper

	clip    *edit.Clip
	segment *Segment
	lanes   []lane // by stream of the timeline
	batch   []*entry
	due     time.Duration // of the latest entry
	budget  budget
	order   int
}

func newPlanner(player *Player, run *Run, seek Seek, batches chan<- []*entry) *planner {
	p := &planner{Player: player, run: run, seek: seek, batches: batches, lanes: make([]lane, len(player.timeline.Streams))}
	p.tables = tables{player: player, run: run}
	return p
}

func (p *planner) plan() error {
	if err := p.snap(); err != nil {
		return err
	}
	start, stop := p.seek.Start, p.seek.Stop
	clips := p.timeline.Between(start, stop)
	if p.seek.Rate < 0 {
		slices.Reverse(clips)
	}
	var base time.Duration
	for i, clip := range clips {
		if i > 0 {
			p.batch = append(p.batch, &entry{due: p.due, drain: true})
		}
		from, to := max(start, clip.At), min(stop, clip.End())
		p.clip, p.segment = clip, &Segment{
			Rate: p.seek.Rate, Start: clip.Time(from), Stop: clip.Time(to), Position: from, Base: base,
			Last: i == len(clips)-1,
		}
		var err error
		if p.segment.KeysOnly, err = p.keysOnly(); err != nil {
			return clip.Wrap(err)
		}
		p.segment.Muted = p.segment.KeysOnly || p.seek.NoAudio || p.seek.Rate < 0 || p.seek.Rate > fastestAudio
		p.batch, base = append(p.batch, &entry{due: p.due, segment: p.segment}), p.segment.End()
		if err := p.planClip(); err != nil {
			return clip.Wrap(err)
		}
	}
	if err := p.send(base); err != nil {
		return err // closing would tell the scheduler that it has had every entry
	}
	close(p.batches)
	return nil
}

func (p *planner) planClip() error {
	switch {
	case p.segment.Start >= p.segment.Stop:
		return nil
	case p.segment.KeysOnly:
		return p.planKeys()
	case p.seek.Rate < 0:
		return p.planBackward()
	}
	return p.planForward()
}

// keysOnly reports whether the segment plays nothing but key frames. One that
// owes the first picture and lies between two of them plays as at lower rates.
func (p *planner) keysOnly() (bool, error) {
	speed, lead := math.Abs(p.seek.Rate), p.clip.Store.Streams()[p.clip.Store.Lead()]
	frequent := float64(lead.Keys)*speed >= keysPerSecond*lead.End.Seconds()
	only := lead.IsVideo() && (p.seek.KeysOnly || speed >= keysOnlyRate || speed >= keysOnlyRate/2 && frequent)
	if !only || p.segment.Base > 0 || p.segment.Start >= p.segment.Stop {
		return only, nil
	}
	key, err := p.keyAt(0)
	return key == nil || !p.outside(key), err
}

// snap moves the position at which playback begins to a key frame, if the seek
// allows that and the clip has one.
func (p *planner) snap() error {
	if p.seek.Snap == SnapNone || p.seek.Rate < 0 {
		return nil
	}
	clip := p.timeline.Between(p.seek.Start, p.seek.Start)[0]
	t, s := clip.Time(p.seek.Start), clip.Store
	load := p.tables.loader(clip)
	var candidates []time.Duration
	if p.seek.Snap != SnapBefore {
		after, _, err := s.EntryAfter(p.run.ctx, load, s.Lead(), t-rounding)
		if err != nil {
			return clip.Wrap(err)
		}
		if after != nil && after.PTS < min(clip.To, clip.Time(p.seek.Stop)) {
			candidates = append(candidates, after.PTS)
		}
	}
	if p.seek.Snap != SnapAfter || candidates == nil {
		before, _, err := s.EntryBefore(p.run.ctx, load, s.Lead(), t+rounding)
		if err != nil {
			return clip.Wrap(err)
		}
		if before != nil {
			candidates = append(candidates, max(before.PTS, clip.From))
		}
	}
	if candidates != nil {
		nearest := slices.MinFunc(candidates, func(a, b time.Duration) int { return int((a - t).Abs() - (b - t).Abs()) })
		p.seek.Start = min(p.seek.Start+nearest-t, p.seek.Stop)
	}
	return nil
}

// add appends a frame to the batch, unless it lacks a frame that it needs.
func (p *planner) add(slot int, f *store.Frame, due time.Duration) *entry {
	e := &entry{clip: p.clip, frame: f, base: f.ChunkHeader(0), shown: span{f.PTS, f.End()}}
	if !p.lanes[slot].admit(e, slot, len(p.lanes)) {
		return nil
	}
	p.due = max(p.due, due)
	e.due, e.opening = p.due, p.due <= rounding
	e.parts = make([]part, len(f.Chunks))
	for i := range e.parts {
		e.parts[i] = part{entry: e, index: i}
	}
	p.batch = append(p.batch, e)
	return e
}

// send prioritises the batch, which plays until a running time, and hands it
// to the scheduler once that wants it.
func (p *planner) send(until time.Duration) error {
	batch := p.batch
	p.batch = nil
	p.prioritise(batch, until)
	select {
	case p.batches <- batch:
		return nil
	case <-p.run.ctx.Done():
		return context.Canceled
	}
}

// laneMemory is how far back, in frames, a frame's references are found.
const laneMemory = 4096

// lane numbers the frames of one stream of the timeline and links them to
// their references.
type lane struct {
	next, shift uint64
	references  map[uint64]*entry // by number in the store; nil before a run's first frame
}

// restart begins a run of frames that depends on nothing before it.
func (l *lane) restart() { l.references = nil }

func (l *lane) admit(e *entry, slot, streams int) bool {
	f, h := e.frame, &e.base
	for _, distance := range f.Refs[:f.Refs.Len()] {
		needed := l.references[f.Frame-uint64(distance)]
		if needed == nil {
			return false
		}
		e.needs = append(e.needs, needed)
	}
	first := l.references == nil
	if first {
		l.references, l.shift, h.Discont = map[uint64]*entry{}, l.next-f.Frame, true
	}
	if first || h.Description != nil {
		description := *f.Description
		description.Streams = streams
		h.Description = &description
	}
	h.Stream, h.Frame = uint8(slot), f.Frame+l.shift
	l.next = h.Frame + 1
	if f.Stored() > 0 && (f.Reference || f.Key && f.IsVideo()) {
		l.references[f.Frame] = e
	}
	if len(l.references) > 2*laneMemory {
		for number := range l.references {
			if f.Frame-number > laneMemory {
				delete(l.references, number)
			}
		}
	}
	return true
}

// tables reads stretches' metadata ahead of the planner: the storage window.
type tables struct {
	player  *Player
	run     *Run
	pending []*table
}

// maxPending is how many tables are read ahead, or remembered.
const maxPending = 16

type table struct {
	store   *store.Store
	n       int
	done    chan struct{}
	stretch *store.Stretch
	err     error
}

// prefetch starts to read a stretch's table, if there is such a stretch.
func (t *tables) prefetch(clip *edit.Clip, n int) *table {
	if i := slices.IndexFunc(t.pending, func(t *table) bool { return t.store == clip.Store && t.n == n }); i >= 0 {
		return t.pending[i]
	}
	if n < 0 || n >= clip.Store.Len() {
		return nil
	}
	next := &table{store: clip.Store, n: n, done: make(chan struct{})}
	t.pending = append(t.pending[max(len(t.pending)-maxPending, 0):], next)
	t.run.spawn(func() error {
		next.stretch, next.err = clip.Store.Stretch(t.run.ctx, n)
		close(next.done)
		return nil
	})
	return next
}

// loader returns a store.Loader that warns of damage and returns no error for it.
func (t *tables) loader(clip *edit.Clip) store.Loader {
	return func(ctx context.Context, n int) (*store.Stretch, error) {
		next := t.prefetch(clip, n)
		select {
		case <-next.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if errors.Is(next.err, store.ErrDamaged) {
			t.player.warn(clip, next.err)
			next.err = nil
		}
		return next.stretch, next.err
	}
}
