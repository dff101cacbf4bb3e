package spegsrc

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/playback"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

// stream is what the task knows of what it has pushed.
type stream struct {
	announced bool
	last      bool // no segment follows
	segment   gstutil.Segment
	// base is the running time at which the run began, and reached the latest pushed.
	base, reached time.Duration
}

// play starts the task on a request. It needs seekMu, and no task that is running.
func (r *reader) play(q request) {
	wake := make(chan struct{})
	r.mu.Lock()
	r.request, r.position, r.run, r.wake, r.ending = q, q.Position, nil, wake, false
	r.mu.Unlock()
	r.stream.base = r.stream.reached
	session := r.session
	var run *playback.Run
	r.out.Pad.StartTask(func() {
		var err error
		if run == nil {
			run, err = r.startRun(session, q, wake)
		} else {
			err = r.step(run, q)
		}
		if err != nil {
			r.out.Pad.PauseTask()
			r.finish(run, q, err)
		}
	})
}

// interrupt ends the run, and with it any wait of the task but that in a push.
func (r *reader) interrupt() {
	r.mu.Lock()
	run := r.run
	if r.wake != nil {
		close(r.wake)
	}
	r.run, r.wake = nil, nil
	r.mu.Unlock()
	if run != nil {
		run.Close()
	}
}

func (r *reader) startRun(s *session, q request, wake <-chan struct{}) (*playback.Run, error) {
	select {
	case <-wake:
		return nil, context.Canceled
	case <-s.ready:
	}
	if s.err != nil {
		return nil, s.err
	}
	o := r.opened.Load()
	r.announce(o)
	r.findSinks()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.wake != wake {
		return nil, context.Canceled
	}
	r.run = o.player.Start(q.seek(o))
	return r.run, nil
}

func (r *reader) announce(o *opened) {
	pad := r.out.Pad
	if pad.Caps() == "" { // a flush can swallow the events
		pad.PushEvent(gstutil.NewStreamStartEvent(pad.StreamID(""), gstutil.NewGroupID()))
		fields := gstutil.Fields{"streams": len(o.timeline.Streams)}
		for field, video := range map[string]bool{coded.MixedVideoField: true, coded.MixedAudioField: false} {
			if o.timeline.Mixed(video) {
				fields[field] = true
			}
		}
		pad.PushEvent(gstutil.NewCapsEvent(packetio.ParsedCaps.With(fields)))
	}
	if r.stream.announced {
		return
	}
	r.stream.announced = true
	r.PostDurationChanged()
	for _, s := range o.timeline.Stores() {
		if s.Damage != nil {
			r.Warn(gstutil.ErrRead, "%v: playing the stretches that can be found", s.Damage)
		}
	}
}

// flowError is a result from downstream that ends the task.
type flowError gstutil.Flow

func (f flowError) Error() string { return gstutil.Flow(f).String() }

func (r *reader) step(run *playback.Run, q request) error {
	item, err := run.Next()
	if err != nil {
		return err
	}
	if item.Segment != nil {
		r.pushSegment(item.Segment, q)
	}
	r.advance(item.Packets)
	// A decoder says EOS at the end of any clip; only that of the last counts.
	if flow := r.out.PushAll(item.Packets); flow != gstutil.FlowOK && (flow != gstutil.FlowEOS || r.stream.last) {
		return flowError(flow)
	}
	if item.Drain {
		r.out.Pad.PushEvent(gstutil.NewStillFrameEvent(true))
		r.out.Pad.PushEvent(gstutil.NewStillFrameEvent(false))
	}
	return nil
}

func (r *reader) pushSegment(s *playback.Segment, q request) {
	segment := q.Segment
	segment.Start, segment.Stop, segment.Time, segment.Position = s.Start, s.Stop, s.Position, s.Start
	segment.Base, segment.Offset, segment.Duration = r.stream.base+s.Base, 0, gstutil.None
	if s.Rate < 0 {
		segment.Position = s.Stop
	}
	// Told that only key frames come, libav skips second fields and non-IDR key frames.
	if segment.Flags &^= gstutil.SeekTrickModeKeyUnits; s.KeysOnly {
		segment.Flags |= gstutil.SeekTrickMode
	}
	if s.Muted {
		segment.Flags |= gstutil.SeekTrickModeNoAudio
	}
	if s.Base > 0 || !q.has(gstutil.SeekFlush) {
		segment.Flags &^= gstutil.SeekFlush
	}
	r.stream.segment, r.stream.last = segment, s.Last
	r.out.Pad.PushEvent(gstutil.NewSegmentEvent(segment).WithSeqnum(q.seqnum))
}

// advance notes how far the packets take the stream.
func (r *reader) advance(packets []packet.Packet) {
	s := &r.stream
	for i := range packets {
		if h := &packets[i].Header; h.Kind == packet.Base && h.PTS >= s.segment.Start && h.PTS < s.segment.Stop {
			s.reached = max(s.reached, s.segment.RunningTime(h.PTS), s.segment.RunningTime(min(h.PTS+h.Duration, s.segment.Stop)))
			r.mu.Lock()
			r.position = s.segment.StreamTime(h.PTS)
			r.mu.Unlock()
		}
	}
}

// finish tells downstream and the application why the task has stopped.
func (r *reader) finish(run *playback.Run, q request, err error) {
	if run != nil {
		run.Close()
	}
	r.mu.Lock()
	ending := r.ending
	r.mu.Unlock()
	pad := r.out.Pad
	switch flow, pushed := errors.AsType[flowError](err); {
	case pushed && gstutil.Flow(flow) == gstutil.FlowFlushing:
		return
	case pushed && gstutil.Flow(flow).Fatal():
		r.FailFlow(gstutil.Flow(flow))
	case ending:
	case errors.Is(err, context.Canceled):
		return
	case !pushed && !errors.Is(err, io.EOF):
		if run != nil {
			err = gstutil.ErrRead.Wrap(err)
		}
		// Without a stream there is nothing to end, and an EOS would only add errors.
		if r.PostError(err); pad.Caps() == "" {
			return
		}
	case q.has(gstutil.SeekSegment):
		s, last := &r.stream, r.stream.segment.Stop
		if q.Rate < 0 {
			last = s.segment.Start
		}
		s.reached = s.segment.RunningTime(last)
		position := s.segment.StreamTime(last)
		pad.PushEvent(gstutil.NewSegmentDoneEvent(position).WithSeqnum(q.seqnum))
		r.PostSegmentDone(position, q.seqnum)
		return
	}
	pad.PushEvent(gstutil.NewEOSEvent().WithSeqnum(q.seqnum))
}
