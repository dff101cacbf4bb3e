package ppwindow

import (
	"math"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/loss"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

// sender is the task's own state.
type sender struct {
	encoder packetio.Encoder
	report  loss.Reporter
	gaps    []packet.Header // lost frames that the window has yet to pass
	flowing bool
}

// work is what the task does in one step.
type work struct {
	events []*gstutil.Event
	lost   []packet.Header
	packet packet.Packet
	send   bool
	remote bool
	// due is the packet's time on the skim schedule, as a timestamp.
	due time.Duration
}

func (w *element) activate(active bool) {
	w.control.Lock()
	defer w.control.Unlock()
	if w.active = active; active {
		w.startTask()
		return
	}
	w.setFlow(gstutil.FlowFlushing)
	w.src.StopTask()
}

// resume starts afresh after a flush, unless the element is stopping.
func (w *element) resume() {
	w.control.Lock()
	defer w.control.Unlock()
	if w.active {
		w.setFlow(gstutil.FlowFlushing) // flush-stop can come without flush-start
		w.src.PauseTask()
		w.startTask()
	}
}

func (w *element) startTask() {
	w.sender = sender{}
	w.setFlow(gstutil.FlowOK)
	w.src.StartTask(w.step)
}

func (w *element) setFlow(flow gstutil.Flow) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.flow = flow
	w.changed.Broadcast()
}

// step leaves an error to upstream, which gets it from its next push or at EOS.
func (w *element) step() {
	flow := gstutil.FlowFlushing
	w.awaitRoom()
	if job, ok := w.take(); ok {
		flow = w.perform(&job)
	}
	w.mu.Lock()
	if w.sending = false; w.flow == gstutil.FlowOK {
		w.flow = flow
	}
	if flow != gstutil.FlowOK || !w.window.Full() {
		w.changed.Broadcast()
	}
	w.mu.Unlock()
	if flow != gstutil.FlowOK {
		w.src.PauseTask()
	}
}

// take waits for something to do. It returns false when the element flushes.
func (w *element) take() (work, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for w.flow == gstutil.FlowOK {
		now, runningTime := w.now()
		item, send := w.window.Next(now)
		if !send && len(w.events) == 0 && len(w.lost) == 0 {
			w.changed.Broadcast()
			w.changed.Wait()
			continue
		}
		job := work{
			events: w.events, lost: w.lost, packet: packet.Packet{Header: item.Header, Payload: item.Value},
			send: send, remote: w.remote, due: w.segment.Start,
		}
		if early := w.window.NotBefore() - now; early > 0 && w.remote {
			job.due = max(job.due, w.segment.Timestamp(runningTime+time.Duration(float64(early)/math.Abs(w.segment.Rate))))
		}
		w.sender.report.Segment, w.sender.report.Live = w.segment, w.window.Live
		w.events, w.lost, w.sending = nil, nil, true
		return job, true
	}
	return work{}, false
}

func (w *element) perform(job *work) gstutil.Flow {
	s := &w.sender
	for _, e := range job.events {
		w.src.PushEvent(e)
	}
	for i := range job.lost {
		h := &job.lost[i]
		w.Logf("layer %d of frame %d expired", h.Layer, h.Frame)
		if s.report.Lost(w.Element, h); !job.remote && s.report.LeavesGap(h) && len(s.gaps) < maxPending {
			s.gaps = append(s.gaps, *h)
		}
	}
	if !job.send {
		return gstutil.FlowOK
	}
	s.report.Passed(&job.packet.Header)
	b := s.encoder.Buffer(job.packet)
	w.src.ExemptFromClipping(b)
	if !s.flowing {
		s.flowing = true
		b.SetFlags(gstutil.BufferDiscont)
	}
	if job.remote {
		// A sink with sync=true goes by the DTS. With the frame's own it would
		// sit on a packet from the far end of the window while the rest expires.
		b.SetTimes(b.PTS(), job.due, gstutil.None)
	}
	flow := w.src.Push(b)
	s.gaps = slices.DeleteFunc(s.gaps, func(h packet.Header) bool {
		passed := h.Frame < job.packet.Edge()
		if passed {
			w.src.PushEvent(gstutil.NewGapEvent(h.PTS, h.Duration))
		}
		return passed
	})
	return flow
}
