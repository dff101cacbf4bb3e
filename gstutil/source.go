package gstutil

// #include "source.h"
import "C"

import (
	"runtime"
	"strings"
	"unsafe"
)

// QueryURI asks for the URI that the data comes from.
const QueryURI QueryType = C.GST_QUERY_URI

// Driver is the Parent of elements that start the flow of data. Their Impl is
// an [EventReceiver].
var Driver = &Parent{gtype: plainElement.gtype, classInit: initDriver}

func initDriver(_ *Class, class unsafe.Pointer) {
	C.speg_source_class_init((*C.GstElementClass)(class))
}

// URISource returns a Parent like [Driver] for sources that GStreamer chooses
// by a URI's scheme. Their Impl is a [URIHandler] too, and calls MarkSource.
func URISource(schemes ...string) *Parent {
	return &Parent{gtype: plainElement.gtype, classInit: initDriver, typeInit: func(_ *Class, gtype C.GType) {
		C.speg_source_add_uri_handler(gtype, C.g_strsplit(intern(strings.Join(schemes, " ")), intern(" "), 0))
	}}
}

// EventReceiver takes over the events that are sent to the element itself.
type EventReceiver interface{ ReceiveEvent(*Event) bool }

// URIHandler is a GstURIHandler.
type URIHandler interface {
	// URI returns "" if there is none.
	URI() string
	SetURI(string) error
}

//export spegSendEvent
func spegSendEvent(handle C.guintptr, sent *C.GstEvent) C.gboolean {
	e := elementFor(handle)
	defer e.Recover()
	return gboolean(e.impl.(EventReceiver).ReceiveEvent(event(sent)))
}

//export spegGetURI
func spegGetURI(handle C.guintptr) *C.char {
	e := elementFor(handle)
	defer e.Recover()
	return glibString(e.impl.(URIHandler).URI())
}

//export spegSetURI
func spegSetURI(handle C.guintptr, uri *C.char) (refusal *C.char) {
	e := elementFor(handle)
	defer e.Recover()
	if err := e.impl.(URIHandler).SetURI(C.GoString(uri)); err != nil {
		return glibString(err.Error())
	}
	return nil
}

// MarkSource tells bins that the element is a source. Call it from Class.New.
func (e *Element) MarkSource() { e.gstObject().flags |= C.GST_ELEMENT_FLAG_SOURCE }

// SetURI answers a URI query.
func (q *Query) SetURI(uri string) {
	text := C.CString(uri)
	defer free(text)
	C.gst_query_set_uri(q.c(), text)
}

// EnclosingURI returns the property "uri" of the nearest bin around the element
// that has one, such as uridecodebin, or "".
func (e *Element) EnclosingURI() string { return takeString(C.speg_enclosing_uri(e.c())) }

// PreferPull makes a sink pad that has an Activate function start in pull mode
// if its peer allows random access.
func (p *Pad) PreferPull() { C.speg_pad_prefer_pull(p.c) }

// Pull reads from a pad in pull mode. The buffer is shorter at the end of the data.
func (p *Pad) Pull(offset int64, size int) (*Buffer, Flow) {
	var b *C.GstBuffer
	flow := Flow(C.gst_pad_pull_range(p.c, C.guint64(offset), C.guint(size), &b))
	return buffer(b), flow
}

// Pulls reports whether the pad is in pull mode.
func (p *Pad) Pulls() bool { return p.c.mode == C.GST_PAD_MODE_PULL }

// WithPipeline runs f on the outermost bin around the element.
func (e *Element) WithPipeline(f func(pipeline *Object)) {
	top := C.speg_top_level(e.c())
	defer C.gst_object_unref(C.gpointer(top))
	f(object(top))
}

// RestsInPause reports whether the element is PAUSED, prerolled and not on its
// way to another state.
func (o *Object) RestsInPause() bool { return C.speg_rests_in_pause(o.c()) != 0 }

// IfIdle runs f, and keeps others from changing the element's state or sending
// it events meanwhile, unless one of those is under way.
func (o *Object) IfIdle(f func()) {
	runtime.LockOSThread() // the lock belongs to a thread
	defer runtime.UnlockOSThread()
	if lock := &o.c().state_lock; C.g_rec_mutex_trylock(lock) != 0 {
		defer C.g_rec_mutex_unlock(lock)
		f()
	}
}

// HasSyncedSink reports whether a bin holds a sink that renders by the clock.
func (o *Object) HasSyncedSink() bool { return C.speg_has_synced_sink(o.c()) != 0 }

// SkipParsersAfter keeps the decodebin or parsebin that the element is in, if
// it is in one, from plugging a parser to its output.
func (e *Element) SkipParsersAfter() { C.speg_skip_parsers_after(e.c()) }

// NewStillFrameEvent returns the event that begins or ends a still frame. On
// the first a video decoder gives up the pictures that it holds.
func NewStillFrameEvent(still bool) *Event {
	return NewCustomEvent(EventCustomDownstream, Structure{Name: "GstEventStillFrame", Fields: Fields{"still-state": still}})
}
