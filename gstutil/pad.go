package gstutil

/*
#include "gstutil.h"

static void lock_stream (GstPad *pad) { GST_PAD_STREAM_LOCK (pad); }
static void unlock_stream (GstPad *pad) { GST_PAD_STREAM_UNLOCK (pad); }

static void exempt_from_clipping (GstPad *pad, GstBuffer *b) {
  GstEvent *event = gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);
  GstClockTime start = GST_BUFFER_PTS (b);
  const GstSegment *segment;

  if (!event)
    return;
  gst_event_parse_segment (event, &segment);
  if (segment->format == GST_FORMAT_TIME && GST_CLOCK_TIME_IS_VALID (start) &&
      !gst_segment_clip (segment, GST_FORMAT_TIME, start,
          start + (GST_BUFFER_DURATION_IS_VALID (b) ? GST_BUFFER_DURATION (b) : 0), NULL, NULL))
    GST_BUFFER_PTS (b) = GST_BUFFER_DTS (b) = GST_CLOCK_TIME_NONE;
  gst_event_unref (event);
}
*/
import "C"

import (
	"runtime"
	"runtime/cgo"
	"sync/atomic"
)

// Flow is the result of pushing data.
type Flow int

// The results.
const (
	FlowOK            Flow = C.GST_FLOW_OK
	FlowNotLinked     Flow = C.GST_FLOW_NOT_LINKED
	FlowFlushing      Flow = C.GST_FLOW_FLUSHING
	FlowEOS           Flow = C.GST_FLOW_EOS
	FlowNotNegotiated Flow = C.GST_FLOW_NOT_NEGOTIATED
	FlowError         Flow = C.GST_FLOW_ERROR
)

func (f Flow) String() string { return C.GoString(C.gst_flow_get_name(C.GstFlowReturn(f))) }

// Fatal reports whether a task that gets this result must call [Element.FailFlow] and push EOS.
func (f Flow) Fatal() bool { return f == FlowNotLinked || f < FlowEOS }

// PadFuncs are a pad's callbacks. Any that is nil gets GStreamer's default.
type PadFuncs struct {
	// Chain takes over a buffer. Lists arrive a buffer at a time.
	Chain func(*Buffer) Flow
	// Event takes over an event; [Pad.DefaultEvent] forwards it.
	Event func(*Event) bool
	// Query answers a query; [Pad.DefaultQuery] forwards it.
	Query func(*Query) bool
	// Activate is called with true before data flows, and with false when the
	// element stops. It must then wake whatever blocks the pad's thread, and
	// stop the pad's task. Source pads are deactivated before sink pads.
	Activate func(active bool)
	// ProxyCaps makes caps and allocation queries pass through the element.
	ProxyCaps bool
	// ForwardCaps makes DefaultEvent pass caps events to the pad "src" even without ProxyCaps.
	ForwardCaps bool
	// FixedCaps makes a source pad answer caps queries with the caps it has.
	FixedCaps bool
}

// Pad is a pad of an Element, which owns it.
type Pad struct {
	c       *C.GstPad
	element *Element
	funcs   PadFuncs
	task    atomic.Pointer[func()]
}

func padFor(handle C.guintptr) *Pad { return cgo.Handle(handle).Value().(*Pad) }

func (e *Element) template(name string) *C.GstPadTemplate {
	template := C.gst_element_get_pad_template(e.c(), intern(name))
	if template == nil {
		panic("no pad template " + name)
	}
	return template
}

// StaticPad makes and adds the pad of an Always template.
func (e *Element) StaticPad(name string, funcs PadFuncs) *Pad {
	p := e.NewPad(name, name, funcs)
	e.AddPad(p)
	return p
}

// NewPad makes a pad, which must then be given to AddPad. A pad that appears
// while streaming is first activated and given its stream-start and caps.
func (e *Element) NewPad(template, name string, funcs PadFuncs) *Pad {
	text := C.CString(name)
	defer free(text)
	p := &Pad{c: C.gst_pad_new_from_template(e.template(template), text), element: e, funcs: funcs}
	C.speg_pad_bind(p.c, C.guintptr(cgo.NewHandle(p)),
		gboolean(funcs.Chain != nil)*C.SPEG_PAD_CHAIN|gboolean(funcs.Event != nil)*C.SPEG_PAD_EVENT|
			gboolean(funcs.Query != nil)*C.SPEG_PAD_QUERY|gboolean(funcs.Activate != nil)*C.SPEG_PAD_ACTIVATE)
	flags := &p.c.object.flags
	if funcs.ProxyCaps {
		*flags |= C.GST_PAD_FLAG_PROXY_CAPS | C.GST_PAD_FLAG_PROXY_ALLOCATION
	} else {
		*flags |= C.GST_PAD_FLAG_ACCEPT_TEMPLATE | C.GST_PAD_FLAG_ACCEPT_INTERSECT
	}
	if funcs.FixedCaps {
		*flags |= C.GST_PAD_FLAG_FIXED_CAPS
	}
	return p
}

// AddPad adds a pad. If the name is taken it frees the pad and returns false.
func (e *Element) AddPad(p *Pad) bool {
	// A pad that was removed from its element must not call into it. Set any
	// earlier, the flag would keep a new pad from being activated.
	p.c.object.flags |= C.GST_PAD_FLAG_NEED_PARENT
	return C.gst_element_add_pad(e.c(), p.c) != 0
}

// RemovePad deactivates and removes a pad, which must not be used again.
func (e *Element) RemovePad(p *Pad) {
	p.SetActive(false)
	C.gst_element_remove_pad(e.c(), p.c)
}

// NoMorePads says that all the Sometimes pads are there.
func (e *Element) NoMorePads() { C.gst_element_no_more_pads(e.c()) }

// BasePad returns a pad that the parent class made, to push events and make queries on.
func (e *Element) BasePad(name string) *Pad {
	pad := C.gst_element_get_static_pad(e.c(), intern(name))
	if pad == nil {
		panic("no pad " + name)
	}
	C.gst_object_unref(C.gpointer(pad))
	return &Pad{c: pad, element: e}
}

// Name returns the pad's name.
func (p *Pad) Name() string { return takeString(C.gst_object_get_name(&p.c.object)) }

// SetActive activates or deactivates the pad.
func (p *Pad) SetActive(active bool) { C.gst_pad_set_active(p.c, gboolean(active)) }

// Push hands a buffer downstream.
func (p *Pad) Push(b *Buffer) Flow { return Flow(C.gst_pad_push(p.c, b.c())) }

// ExemptFromClipping takes the times off a writable buffer that lies outside the
// pad's segment. A sink would discard it, though others may depend on it.
func (p *Pad) ExemptFromClipping(b *Buffer) { C.exempt_from_clipping(p.c, b.c()) }

// PushList hands a list downstream.
func (p *Pad) PushList(l *BufferList) Flow { return Flow(C.gst_pad_push_list(p.c, l.c())) }

// PushEvent hands an event to the peer: downstream from a source pad, upstream from a sink pad.
func (p *Pad) PushEvent(e *Event) bool { return C.gst_pad_push_event(p.c, e.c()) != 0 }

// DefaultEvent hands an event that came to this pad on to the element's other side.
func (p *Pad) DefaultEvent(e *Event) bool {
	if p.funcs.ForwardCaps && e.Type() == EventCaps {
		return p.element.BasePad("src").PushEvent(e)
	}
	return C.gst_pad_event_default(p.c, p.element.gstObject(), e.c()) != 0
}

// DefaultQuery answers a query that came to this pad as GStreamer would.
func (p *Pad) DefaultQuery(q *Query) bool {
	return C.gst_pad_query_default(p.c, p.element.gstObject(), q.c()) != 0
}

// PeerQuery puts a query to the peer.
func (p *Pad) PeerQuery(q *Query) bool { return C.gst_pad_peer_query(p.c, q.c()) != 0 }

// Peer makes queries to the peer.
func (p *Pad) Peer() Asker { return p.PeerQuery }

// PeerCaps returns the formats that the peer can handle.
func (p *Pad) PeerCaps() Caps { return takeCaps(C.gst_pad_peer_query_caps(p.c, nil)) }

// Caps returns the pad's current caps, or "".
func (p *Pad) Caps() Caps { return takeCaps(C.gst_pad_get_current_caps(p.c)) }

// StreamID returns an ID for a source pad's stream. The suffix tells several
// source pads apart, and may be empty if there is only one.
func (p *Pad) StreamID(suffix string) string {
	var text *C.char
	if suffix != "" {
		text = C.CString(suffix)
		defer free(text)
	}
	return takeString(C.gst_pad_create_stream_id(p.c, p.element.c(), text))
}

// StartTask calls step again and again on the pad's own thread, with the
// stream lock held, until the task is paused or stopped.
func (p *Pad) StartTask(step func()) bool {
	p.task.Store(&step)
	return C.speg_pad_start_task(p.c) != 0
}

// PauseTask pauses the task. From another thread it waits for the step to return.
func (p *Pad) PauseTask() { C.gst_pad_pause_task(p.c) }

// StopTask ends the task and waits for its thread. The task must not call it.
func (p *Pad) StopTask() { C.gst_pad_stop_task(p.c) }

// WithStreamLock runs f while no data flows through the pad.
func (p *Pad) WithStreamLock(f func()) {
	runtime.LockOSThread() // the lock belongs to a thread
	defer runtime.UnlockOSThread()
	C.lock_stream(p.c)
	defer C.unlock_stream(p.c)
	f()
}

//export spegPadChain
func spegPadChain(handle C.guintptr, b *C.GstBuffer) (flow C.GstFlowReturn) {
	p := padFor(handle)
	defer p.element.Recover()
	flow = C.GST_FLOW_ERROR // stands after a panic
	return C.GstFlowReturn(p.funcs.Chain(buffer(b)))
}

//export spegPadEvent
func spegPadEvent(handle C.guintptr, e *C.GstEvent) C.gboolean {
	p := padFor(handle)
	defer p.element.Recover()
	return gboolean(p.funcs.Event(event(e)))
}

//export spegPadQuery
func spegPadQuery(handle C.guintptr, q *C.GstQuery) C.gboolean {
	p := padFor(handle)
	defer p.element.Recover()
	return gboolean(p.funcs.Query(query(q)))
}

//export spegPadActivate
func spegPadActivate(handle C.guintptr, active C.gboolean) C.gboolean {
	p := padFor(handle)
	defer p.element.Recover()
	p.funcs.Activate(active != 0)
	return 1
}

//export spegPadTask
func spegPadTask(handle C.guintptr) {
	p := padFor(handle)
	defer func() {
		if cause := recover(); cause != nil {
			p.element.postPanic(cause)
			p.PauseTask()
		}
	}()
	(*p.task.Load())()
}
