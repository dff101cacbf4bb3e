// Package ppwindow is the element that fits a packet stream to whatever
// downstream takes: it sends a sliding window of time best packet first, and
// what is left when the window has moved on expires.
//
//	gst-launch-1.0 filesrc location=in.m2v ! spegenc ! qosmap ! ppwindow ! tcpclientsink port=5000
//
// Upstream's thread fills the window, and the source pad's task empties it.
package ppwindow

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/window"
	"github.com/gst-speg/gst-speg/plugins/internal/loss"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const (
	// longest is the largest value of each of the times below.
	longest = 10 * time.Minute
	// maxPending caps the events, and the losses to report, that wait for the task.
	maxPending = 4096
)

var (
	maxWindow = gstutil.Duration("max-window", "Maximum window", "Size to which the window grows, in nanoseconds",
		5*time.Second, time.Millisecond, longest)
	latency = gstutil.Duration("latency", "Latency",
		"Size of the window with a live source, in nanoseconds; at most max-window",
		500*time.Millisecond, time.Millisecond, longest)
	cushion = gstutil.Duration("cushion", "Cushion",
		"How far ahead of playback a file's frames are final for a remote receiver, which buffers that much, in nanoseconds",
		2*time.Second, 0, longest)
	tune = gstutil.Bool("tune-socket", "Tune socket",
		"Keep the kernel from queueing much in the socket of a tcpclientsink or fdsink that comes next", true).BeforeStart()
)

// Class describes the element.
var Class = &gstutil.Class{
	Name: "ppwindow", LongName: "SPEG Priority-Progress window", Classification: "Filter/Video",
	Description: "Sends the best packets first, as fast as downstream takes them, and lets the rest expire",
	Pads:        []gstutil.PadTemplate{packetio.SinkTemplate, packetio.SrcTemplate},
	Properties:  []gstutil.Property{maxWindow, latency, cushion, tune},
	Stats:       loss.WindowFields + ", live, skipped-bytes (damaged input)",
	New: func(e *gstutil.Element) gstutil.Impl {
		w := &element{Element: e}
		w.changed.L = &w.mu
		w.window.Expired = w.expired
		w.in = packetio.NewInput(e, packetio.InputFuncs{Packet: w.packet, Keep: true, Drain: w.drain, Reset: w.reset, Event: w.sinkEvent})
		w.src = e.StaticPad("src", gstutil.PadFuncs{Event: w.in.SrcEvent, Query: w.srcQuery, Activate: w.activate})
		return w
	},
}

type element struct {
	*gstutil.Element
	in        *packetio.Input
	src       *gstutil.Pad
	stopwatch gstutil.Stopwatch
	socket    atomic.Pointer[int] // the next element's, if it is known

	assembler packet.Assembler // belongs to upstream's thread
	frames    []packet.Frame
	sender    sender // belongs to the task

	// control orders the starts and stops of the task. It is taken before mu.
	control sync.Mutex
	active  bool

	// mu guards the rest. It is taken before the stopwatch's lock, and never
	// held during a push.
	mu      sync.Mutex
	changed sync.Cond
	window  window.Window[[]byte]
	flow    gstutil.Flow // why the task has paused, or FlowOK
	sending bool         // the task is pushing
	probed  bool         // live and remote are known
	remote  bool         // downstream takes bytes, so the receiver is elsewhere
	segment gstutil.Segment
	events  []*gstutil.Event
	lost    []packet.Header
}

func (w *element) Stats() gstutil.Fields {
	w.mu.Lock()
	defer w.mu.Unlock()
	fields := loss.WindowStats(w.window.Stats())
	fields["live"], fields["skipped-bytes"] = w.window.Live, w.in.Skipped()
	return fields
}

func (w *element) ChangeState(from, to gstutil.State, parent func() gstutil.StateResult) gstutil.StateResult {
	w.stopwatch.Follow(w.Element, from, to)
	return parent()
}

func (w *element) Start() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.window = window.Window[[]byte]{Expired: w.expired}
	return nil
}

func (w *element) Stop() {
	w.reset()
	for _, e := range w.events {
		e.Unref()
	}
	w.events = nil
}

func (w *element) PropertyChanged(name string) {
	if name == "latency" || name == "max-window" {
		w.PostLatency()
	}
}

func (w *element) liveSize() time.Duration {
	return min(latency.Get(w.Element), maxWindow.Get(w.Element))
}

func (w *element) srcQuery(q *gstutil.Query) bool {
	if !w.in.SrcQuery(q) {
		return false
	}
	if q.Type() == gstutil.QueryLatency && q.Latency().Live {
		q.SetLatency(q.Latency().Add(w.liveSize()))
	}
	return true
}

// now applies the properties, and returns the window's time, which runs at the
// segment's rate, and the running time.
func (w *element) now() (now, runningTime time.Duration) {
	w.window.Size, w.window.Cushion = maxWindow.Get(w.Element), 0
	if w.window.Live {
		w.window.Size = w.liveSize()
	} else if w.remote || cushion.IsSet(w.Element) {
		w.window.Cushion = cushion.Get(w.Element)
	}
	elapsed, runningTime := w.stopwatch.Read(w.Element)
	return time.Duration(float64(elapsed) * math.Abs(w.segment.Rate)), runningTime
}

func (w *element) packet(p packet.Packet) gstutil.Flow {
	w.frames = w.assembler.Push(w.frames[:0], p)
	return w.add(w.frames)
}

func (w *element) add(frames []packet.Frame) gstutil.Flow {
	first := !w.probed && len(frames) > 0 // only this thread changes probed
	if first {
		w.probe()
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for i := range frames {
		for w.flow == gstutil.FlowOK && w.window.Full() {
			w.changed.Wait()
		}
		if w.flow != gstutil.FlowOK {
			break
		}
		now, runningTime := w.now()
		if base := frames[i].Base(); first && base != nil && !w.remote && !w.window.Live {
			// A sink in this pipeline holds the first frame until it is due.
			now += max(w.segment.RunningTime(max(base.PTS, 0))-runningTime, 0)
		}
		first = false
		w.window.Add(now, window.Items(&frames[i]))
		w.changed.Broadcast()
	}
	return w.flow
}

func (w *element) probe() {
	upstream, _ := w.in.Pad.Peer().Latency()
	remote := w.src.PeerCaps() == "ANY"
	if tune.Get(w.Element) {
		w.src.WithPeerElement(w.tuneSocket)
	}
	w.Infof("live: %v, remote receiver: %v", upstream.Live, remote)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.probed, w.remote, w.window.Live = true, remote, upstream.Live
}

func (w *element) expired(item *window.Item[[]byte]) {
	if len(w.lost) < maxPending {
		w.lost = append(w.lost, item.Header)
	}
}

func (w *element) idle() bool {
	return w.window.Empty() && !w.sending && len(w.events) == 0 && len(w.lost) == 0
}

// drain waits until all has been sent or has expired.
func (w *element) drain() gstutil.Flow {
	w.add(w.assembler.Flush(nil))
	w.mu.Lock()
	defer w.mu.Unlock()
	for w.flow == gstutil.FlowOK && !w.idle() {
		w.changed.Wait()
	}
	return w.flow
}

func (w *element) reset() {
	w.assembler, w.frames = packet.Assembler{}, nil
	w.mu.Lock()
	defer w.mu.Unlock()
	w.window.Reset()
	w.probed, w.lost = false, nil
	w.socket.Store(nil)
}

func (w *element) sinkEvent(e *gstutil.Event) bool {
	switch {
	case e.Type() == gstutil.EventFlushStart:
		defer w.src.PauseTask()
		w.setFlow(gstutil.FlowFlushing)
	case e.Type() == gstutil.EventFlushStop:
		defer w.resume()
	case e.Serialized() && w.hold(e):
		return true
	}
	// The source pad refuses a sticky event only while it stops, which takes a
	// while, and upstream would take that for an error.
	sticky := e.Sticky() && e.Type() != gstutil.EventEOS
	return w.src.PushEvent(e) || sticky
}

// hold takes over an event that cannot go out from upstream's thread. Those
// that end a segment can: the window has been drained for them.
func (w *element) hold(e *gstutil.Event) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if e.Type() == gstutil.EventSegment {
		if e.Segment().Rate != w.segment.Rate {
			w.window.Reset()
		}
		w.segment = e.Segment()
	}
	switch {
	case e.Type() == gstutil.EventGap && w.probed: // a sink would wait for it, and the headers tell of it
		e.Unref()
	case w.flow != gstutil.FlowOK || w.idle():
		return false
	case len(w.events) >= maxPending:
		e.Unref()
	default:
		w.events = append(w.events, e)
		w.changed.Broadcast()
	}
	return true
}
