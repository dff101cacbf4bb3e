package spegsrc

import (
	"context"
	"math"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/playback"
	"github.com/gst-speg/gst-speg/internal/ranges"
)

// How long the first pictures are given to become whole, where they are not
// asked for exactly. A disk is given long enough for any hiccup of a busy machine.
const (
	seekPatience  = 80 * time.Millisecond
	startPatience = 500 * time.Millisecond
	diskPatience  = 2 * time.Second
)

// pausePoll is how often a paused pipeline's position is looked at.
const pausePoll = 100 * time.Millisecond

// request is a seek, applied to the segment before it.
type request struct {
	gstutil.Segment
	flags  gstutil.SeekFlags
	seqnum uint32
	first  bool
	// exact says that the picture will be looked at, and so must be whole.
	exact, sharpening bool
}

func (q *request) has(flags gstutil.SeekFlags) bool { return q.flags&flags == flags }

func (q *request) seek(o *opened) playback.Seek {
	seek := playback.Seek{
		Rate: q.Rate, Stop: o.timeline.Duration(), Patience: seekPatience, Exact: q.exact,
		KeysOnly: q.has(gstutil.SeekTrickModeKeyUnits), NoAudio: q.has(gstutil.SeekTrickModeNoAudio),
	}
	if q.Stop != gstutil.None {
		seek.Stop = min(q.Stop, seek.Stop)
	}
	seek.Start = min(q.Start, seek.Stop)
	first := seek.Start
	if q.Rate < 0 {
		first = max(seek.Stop-1, first)
	}
	switch latency := o.timeline.Between(first, first)[0].Store.Latency(); {
	case latency == 0:
		seek.Patience = diskPatience
	case q.first:
		seek.Patience = startPatience
	case latency > ranges.Nearby: // the picture comes at once, and then sharpens
		seek.Exact = q.sharpening
	}
	switch {
	case !q.has(gstutil.SeekKeyUnit):
	case q.has(gstutil.SeekSnapBefore | gstutil.SeekSnapAfter):
		seek.Snap = playback.SnapNearest
	case q.has(gstutil.SeekSnapAfter):
		seek.Snap = playback.SnapAfter
	default:
		seek.Snap = playback.SnapBefore
	}
	return seek
}

func (r *reader) event(e *gstutil.Event) bool {
	defer e.Unref()
	if e.Type() != gstutil.EventSeek {
		return e.Type() == gstutil.EventQoS || e.Type() == gstutil.EventLatency || e.Type() == gstutil.EventReconfigure
	}
	r.seekMu.Lock()
	defer r.seekMu.Unlock()
	// Each sink sends its copy of a seek.
	if e.Seqnum() != r.lastSeqnum && !r.seek(e.Seek(), e.Seqnum(), false) {
		return false
	}
	r.lastSeqnum = e.Seqnum()
	return true
}

func (r *reader) ReceiveEvent(e *gstutil.Event) bool {
	if e.Type() != gstutil.EventEOS {
		return r.event(e)
	}
	e.Unref()
	r.mu.Lock()
	r.ending = true
	r.mu.Unlock()
	r.interrupt()
	return true
}

// seek needs seekMu.
func (r *reader) seek(seek gstutil.Seek, seqnum uint32, sharpening bool) bool {
	speed := math.Abs(seek.Rate)
	if r.session == nil || seek.Format != gstutil.FormatTime || seek.Flags&gstutil.SeekInstantRateChange != 0 ||
		!(speed >= playback.MinRate && speed <= playback.MaxRate) {
		r.Warningf("refusing a seek: it must be in time, at a rate from 1/16 to %d either way, while the element runs", playback.MaxRate)
		return false
	}
	r.mu.Lock()
	next := request{Segment: r.request.Segment, flags: seek.Flags, seqnum: seqnum, sharpening: sharpening}
	next.exact = next.has(gstutil.SeekAccurate) && !r.playing.Load()
	position := r.position
	r.mu.Unlock()
	if o := r.opened.Load(); o != nil {
		next.Duration = o.timeline.Duration()
	}
	// A seek that names no place to begin goes on from where playback is.
	if seek.Rate > 0 && seek.StartType == gstutil.SeekTypeNone {
		seek.StartType, seek.Start = gstutil.SeekTypeSet, r.shownPosition(position)
	} else if seek.Rate < 0 && seek.StopType == gstutil.SeekTypeNone {
		seek.StopType, seek.Stop = gstutil.SeekTypeSet, r.shownPosition(position)
	}
	// The end that playback turned back from is no limit once it turns again.
	if seek.Rate > 0 && next.Rate < 0 && seek.StopType == gstutil.SeekTypeNone {
		next.Stop = gstutil.None
	} else if seek.Rate < 0 && next.Rate > 0 && seek.StartType == gstutil.SeekTypeNone {
		next.Start = 0
	}
	flush := seek.Flags&gstutil.SeekFlush != 0
	if seek.Flags |= gstutil.SeekFlush; !next.DoSeek(seek) { // the running time is the stream's business
		return false
	}

	pad := r.out.Pad
	if flush {
		pad.PushEvent(gstutil.NewFlushStartEvent().WithSeqnum(seqnum))
	}
	r.interrupt()
	pad.PauseTask()
	pad.WithStreamLock(func() {
		if flush {
			pad.PushEvent(gstutil.NewFlushStopEvent().WithSeqnum(seqnum))
			r.stream.reached = 0
		}
		r.out.Break()
		r.play(next)
	})
	return true
}

// shownPosition returns the pipeline's position if that is one on our
// timeline, and otherwise the fallback.
func (r *reader) shownPosition(fallback time.Duration) time.Duration {
	r.WithPipeline(func(pipeline *gstutil.Object) {
		o := r.opened.Load()
		if duration, _ := pipeline.Ask().Duration(gstutil.FormatTime); o == nil || time.Duration(duration) != o.timeline.Duration() {
			return
		}
		if position, ok := pipeline.Ask().Position(); ok {
			fallback = position
		}
	})
	return fallback
}

// watchPause sharpens the picture of a paused pipeline. Sinks carry out steps
// without a word upstream, so it has to look.
func (r *reader) watchPause(ctx context.Context) {
	ticker := time.NewTicker(pausePoll)
	defer ticker.Stop()
	before, sharpened := gstutil.None, gstutil.None
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		run, position := r.pausedAt()
		if position != before {
			// While it moves the viewer is stepping, and a flush would swallow a step.
			before, sharpened = position, gstutil.None
		} else if position != sharpened && r.sharpen(run, position) {
			sharpened = position
		}
	}
}

// pausedAt returns the run and where the pipeline rests in it, or None.
func (r *reader) pausedAt() (*playback.Run, time.Duration) {
	r.mu.Lock()
	run := r.run
	r.mu.Unlock()
	rests := false
	if settings := (host{r}).Settings(); run != nil && !r.playing.Load() && (settings.Realtime || settings.Bitrate > 0) {
		r.WithPipeline(func(pipeline *gstutil.Object) { rests = pipeline.RestsInPause() })
	}
	if !rests {
		return nil, gstutil.None
	}
	return run, r.shownPosition(gstutil.None)
}

// sharpen plays the picture at a position again, exactly, if it was reduced.
func (r *reader) sharpen(run *playback.Run, position time.Duration) (done bool) {
	r.mu.Lock()
	current, last := r.run, r.request
	r.mu.Unlock()
	o := r.opened.Load()
	if run == nil || run != current || o == nil {
		return false
	}
	run.Stepped(last.RunningTime(position))
	again, shown := last, position
	again.flags, again.exact, again.sharpening = last.flags&^gstutil.SeekKeyUnit|gstutil.SeekFlush|gstutil.SeekAccurate, true, true
	if last.Rate > 0 {
		again.Start = position
	} else {
		again.Stop, shown = position, position-1
	}
	if !run.Reduced(shown) {
		return false
	}
	// The viewer can go on stepping until the picture is at hand.
	o.player.Warm(run, again.seek(o))
	r.WithPipeline(func(pipeline *gstutil.Object) {
		// The flush would refuse a seek of the application's that met it.
		pipeline.IfIdle(func() {
			r.seekMu.Lock()
			defer r.seekMu.Unlock()
			if still, at := r.pausedAt(); still == run && at == position {
				r.Debugf("sharpening the picture at %v", position)
				done = r.seek(gstutil.Seek{
					Rate: again.Rate, Format: gstutil.FormatTime, Flags: again.flags,
					StartType: gstutil.SeekTypeSet, Start: again.Start, StopType: gstutil.SeekTypeSet, Stop: again.Stop,
				}, last.seqnum, true)
			}
		})
	})
	return done
}
