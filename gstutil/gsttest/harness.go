// Package gsttest drives elements in tests, through GstHarness or as whole
// pipelines. It is apart from gstutil to keep libgstcheck out of the plugin,
// and like gstutil it is no public API. Importing it makes GLib criticals fatal.
package gsttest

/*
#cgo pkg-config: gstreamer-check-1.0
#include <gst/check/gstharness.h>
#include <stdlib.h>

// Like gst_harness_new_parse, but with a bus from the start.
static GstHarness *new_harness (char *description, GstBus *bus, GError **error) {
  GstElement *bin = gst_parse_bin_from_description_full (description, TRUE, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
  if (bin == NULL)
    return NULL;
  gst_object_ref_sink (bin);
  gst_element_set_bus (bin, bus);
  GstHarness *h = gst_harness_new_with_element (bin, bin->numsinkpads ? "sink" : NULL, bin->numsrcpads ? "src" : NULL);
  gst_object_unref (bin);
  return h;
}

static GstElement *first_element (GstHarness *h) { return g_list_last (GST_BIN_CHILDREN (h->element))->data; }
*/
import "C"

import (
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
)

// Timeout is how long a test waits for what should happen at once.
const Timeout = 60 * time.Second

func init() { C.g_log_set_always_fatal(C.G_LOG_LEVEL_CRITICAL | C.G_LOG_LEVEL_ERROR) }

// Harness stands on both sides of an element or a chain of them, with a clock
// that only the test moves. Upstream claims to be live until SetLive(false).
type Harness struct {
	// Element is the description's first element, and Bin holds them all.
	Element, Bin *gstutil.Object
	*gstutil.Bus

	t testing.TB
	c *C.GstHarness
}

// Buffer is a gstutil.Buffer as a Go value. Times that are unknown are gstutil.None.
type Buffer struct {
	Data               []byte
	PTS, DTS, Duration time.Duration
	Flags              gstutil.BufferFlags
}

// New registers the features and plays a gst-launch-1.0 description, such as
// "ppdrop threshold=3", until the test ends. A source waits for Play.
func New(t testing.TB, description string, features ...gstutil.Feature) *Harness {
	t.Helper()
	require.NoError(t, gstutil.Register(features...))
	text := C.CString(description)
	defer C.free(unsafe.Pointer(text))
	bus := C.gst_bus_new()
	var failure *C.GError
	c := C.new_harness(text, bus, &failure)
	if c == nil {
		t.Fatalf("%s: %s", description, C.GoString(failure.message))
	}
	t.Cleanup(func() {
		C.gst_harness_teardown(c)
		C.gst_bus_set_flushing(bus, 1)
		C.gst_object_unref(C.gpointer(bus))
	})
	return &Harness{
		Element: (*gstutil.Object)(unsafe.Pointer(C.first_element(c))), Bin: (*gstutil.Object)(unsafe.Pointer(c.element)),
		Bus: (*gstutil.Bus)(unsafe.Pointer(bus)), t: t, c: c,
	}
}

// Launch registers the features and builds a pipeline that is closed when the test ends.
func Launch(t testing.TB, description string, features ...gstutil.Feature) *gstutil.Pipeline {
	t.Helper()
	require.NoError(t, gstutil.Register(features...))
	p, err := gstutil.Launch(description)
	require.NoError(t, err)
	t.Cleanup(p.Close)
	return p
}

// Start sends caps, unless they are empty, and an open segment.
func (h *Harness) Start(caps gstutil.Caps, format gstutil.Format) {
	h.t.Helper()
	if caps != "" {
		require.True(h.t, h.PushEvent(gstutil.NewCapsEvent(caps)), "caps %s refused", caps)
	}
	require.True(h.t, h.PushEvent(gstutil.NewSegmentEvent(gstutil.NewSegment(format))))
}

// SetLive sets what upstream answers to a latency query.
func (h *Harness) SetLive(live bool) {
	var value C.gboolean
	if live {
		value = 1
	}
	C.gst_harness_set_live(h.c, value)
}

// Block makes downstream hold each buffer's push until the test pulls it.
func (h *Harness) Block() { C.gst_harness_set_blocking_push_mode(h.c) }

// Push sends a buffer in.
func (h *Harness) Push(b Buffer) gstutil.Flow {
	buffer := gstutil.NewBufferFrom(b.Data)
	buffer.SetTimes(b.PTS, b.DTS, b.Duration)
	buffer.SetFlags(b.Flags)
	return h.PushBuffer(buffer)
}

// PushBytes sends bytes in, with no times.
func (h *Harness) PushBytes(data []byte) gstutil.Flow {
	return h.PushBuffer(gstutil.NewBufferFrom(data))
}

// PushBuffer hands a buffer in.
func (h *Harness) PushBuffer(b *gstutil.Buffer) gstutil.Flow {
	return gstutil.Flow(C.gst_harness_push(h.c, (*C.GstBuffer)(unsafe.Pointer(b))))
}

// PushEvent hands an event in from upstream.
func (h *Harness) PushEvent(e *gstutil.Event) bool {
	return C.gst_harness_push_event(h.c, (*C.GstEvent)(unsafe.Pointer(e))) != 0
}

// PushUpstreamEvent hands an event in from downstream.
func (h *Harness) PushUpstreamEvent(e *gstutil.Event) bool {
	return C.gst_harness_push_upstream_event(h.c, (*C.GstEvent)(unsafe.Pointer(e))) != 0
}

// Flush sends flush-start and flush-stop. A segment must follow.
func (h *Harness) Flush() {
	h.PushEvent(gstutil.NewFlushStartEvent())
	h.PushEvent(gstutil.NewFlushStopEvent())
}

// Pull waits for the next buffer that comes out.
func (h *Harness) Pull() Buffer {
	h.t.Helper()
	b := C.gst_harness_pull(h.c)
	require.True(h.t, b != nil, "no buffer came out")
	return takeBuffer(b)
}

// Buffers returns the buffers that have come out since the last call.
func (h *Harness) Buffers() []Buffer {
	var all []Buffer
	for b := C.gst_harness_try_pull(h.c); b != nil; b = C.gst_harness_try_pull(h.c) {
		all = append(all, takeBuffer(b))
	}
	return all
}

// Finish sends EOS, waits for it to come out, and returns the buffers not yet pulled.
func (h *Harness) Finish() []Buffer {
	h.t.Helper()
	h.PushEvent(gstutil.NewEOSEvent())
	var all []Buffer
	for {
		var b *C.GstBuffer
		require.NotZero(h.t, C.gst_harness_pull_until_eos(h.c, &b), "no EOS came out")
		if b == nil {
			return all
		}
		all = append(all, takeBuffer(b))
	}
}

func takeBuffer(c *C.GstBuffer) Buffer {
	b := (*gstutil.Buffer)(unsafe.Pointer(c))
	defer b.Unref()
	return Buffer{b.Bytes(), b.PTS(), b.DTS(), b.Duration(), b.Flags() &^ C.GST_BUFFER_FLAG_TAG_MEMORY}
}

// Events returns the events that have come out downstream since the last call.
// They are released when the test ends.
func (h *Harness) Events() []*gstutil.Event {
	return h.events(func() *C.GstEvent { return C.gst_harness_try_pull_event(h.c) })
}

// UpstreamEvents is Events for those that have come out upstream.
func (h *Harness) UpstreamEvents() []*gstutil.Event {
	return h.events(func() *C.GstEvent { return C.gst_harness_try_pull_upstream_event(h.c) })
}

// AwaitEvent waits for a downstream event of one type, and skips the others before it.
func (h *Harness) AwaitEvent(kind gstutil.EventType) *gstutil.Event {
	h.t.Helper()
	for {
		c := C.gst_harness_pull_event(h.c)
		require.True(h.t, c != nil, "no %v event came out", kind)
		if e := h.keep(c); e.Type() == kind {
			return e
		}
	}
}

func (h *Harness) events(next func() *C.GstEvent) []*gstutil.Event {
	var all []*gstutil.Event
	for c := next(); c != nil; c = next() {
		all = append(all, h.keep(c))
	}
	return all
}

func (h *Harness) keep(c *C.GstEvent) *gstutil.Event {
	e := (*gstutil.Event)(unsafe.Pointer(c))
	h.t.Cleanup(e.Unref)
	return e
}

// Messages returns the messages of these types that were posted since the last
// call, and discards the others.
func (h *Harness) Messages(types gstutil.MessageType) []gstutil.Message {
	var all []gstutil.Message
	for m, ok := h.Pop(0, types); ok; m, ok = h.Pop(0, types) {
		all = append(all, m)
	}
	return all
}

// AwaitError waits for an error message and returns its text.
func (h *Harness) AwaitError() string {
	h.t.Helper()
	m, ok := h.Pop(Timeout, gstutil.MessageError)
	require.True(h.t, ok, "no error was posted")
	return m.Text
}

// Downstream makes queries as the downstream element would.
func (h *Harness) Downstream() gstutil.Asker {
	return func(q *gstutil.Query) bool {
		return C.gst_pad_peer_query(h.c.sinkpad, (*C.GstQuery)(unsafe.Pointer(q))) != 0
	}
}

// SetTime moves the clock forward, without ending any wait.
func (h *Harness) SetTime(t time.Duration) { C.gst_harness_set_time(h.c, C.GstClockTime(t)) }

// Crank waits until the element waits on the clock, then moves the clock to that time.
func (h *Harness) Crank() {
	h.t.Helper()
	require.NotZero(h.t, C.gst_harness_crank_single_clock_wait(h.c))
}
