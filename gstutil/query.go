package gstutil

// #include "gstutil.h"
import "C"

import (
	"time"
	"unsafe"
)

// Query is a GstQuery that a pad is to answer. Each accessor is for queries of its own type.
type Query struct{ raw C.GstQuery }

// QueryType is a GstQueryType.
type QueryType uint32

// The query types in use.
const (
	QueryPosition   QueryType = C.GST_QUERY_POSITION
	QueryDuration   QueryType = C.GST_QUERY_DURATION
	QueryLatency    QueryType = C.GST_QUERY_LATENCY
	QuerySeeking    QueryType = C.GST_QUERY_SEEKING
	QuerySegment    QueryType = C.GST_QUERY_SEGMENT
	QueryCaps       QueryType = C.GST_QUERY_CAPS
	QueryAcceptCaps QueryType = C.GST_QUERY_ACCEPT_CAPS
	QueryAllocation QueryType = C.GST_QUERY_ALLOCATION
	QueryDrain      QueryType = C.GST_QUERY_DRAIN
	QueryScheduling QueryType = C.GST_QUERY_SCHEDULING
)

func query(q *C.GstQuery) *Query { return (*Query)(unsafe.Pointer(q)) }
func (q *Query) c() *C.GstQuery  { return (*C.GstQuery)(unsafe.Pointer(q)) }

// Type returns the query's type.
func (q *Query) Type() QueryType { return QueryType(q.raw._type) }

// Serialized reports whether the query travels in order with the buffers.
func (q *Query) Serialized() bool { return q.Type()&C.GST_QUERY_TYPE_SERIALIZED != 0 }

// Format returns the format that a position, duration or seeking query asks for.
func (q *Query) Format() Format {
	var format C.GstFormat
	switch q.Type() {
	case QueryPosition:
		C.gst_query_parse_position(q.c(), &format, nil)
	case QueryDuration:
		C.gst_query_parse_duration(q.c(), &format, nil)
	case QuerySeeking:
		C.gst_query_parse_seeking(q.c(), &format, nil, nil, nil)
	}
	return Format(format)
}

// SetPosition answers a position query in FormatTime.
func (q *Query) SetPosition(t time.Duration) {
	C.gst_query_set_position(q.c(), C.GST_FORMAT_TIME, C.gint64(t))
}

// SetDuration answers a duration query in FormatTime.
func (q *Query) SetDuration(t time.Duration) {
	C.gst_query_set_duration(q.c(), C.GST_FORMAT_TIME, C.gint64(t))
}

// SetSeeking answers a seeking query: whether one can seek from 0 to end.
func (q *Query) SetSeeking(seekable bool, end time.Duration) {
	C.gst_query_set_seeking(q.c(), C.GstFormat(q.Format()), gboolean(seekable), 0, C.gint64(end))
}

// Latency is the answer to a latency query. Max is None where there is no limit.
type Latency struct {
	Live     bool
	Min, Max time.Duration
}

// Add returns the latency after an element that delays data by d.
func (l Latency) Add(d time.Duration) Latency {
	l.Min += d
	if l.Max != None {
		l.Max += d
	}
	return l
}

// Latency returns a latency query's answer so far.
func (q *Query) Latency() Latency {
	var live C.gboolean
	var lowest, highest C.GstClockTime
	C.gst_query_parse_latency(q.c(), &live, &lowest, &highest)
	return Latency{live != 0, time.Duration(lowest), time.Duration(highest)}
}

// SetLatency answers a latency query.
func (q *Query) SetLatency(l Latency) {
	C.gst_query_set_latency(q.c(), gboolean(l.Live), C.GstClockTime(l.Min), clockTime(l.Max))
}

// SetCaps answers a caps query with those of c that pass the query's filter.
func (q *Query) SetCaps(c Caps) {
	var filter *C.GstCaps
	if C.gst_query_parse_caps(q.c(), &filter); filter != nil {
		c = goCaps(filter).Intersect(c)
	}
	caps := c.c()
	defer C.gst_caps_unref(caps)
	C.gst_query_set_caps_result(q.c(), caps)
}

// OfferedCaps returns the caps of an accept-caps query.
func (q *Query) OfferedCaps() Caps {
	var caps *C.GstCaps
	C.gst_query_parse_accept_caps(q.c(), &caps)
	return goCaps(caps)
}

// SetAccepted answers an accept-caps query.
func (q *Query) SetAccepted(accepted bool) {
	C.gst_query_set_accept_caps_result(q.c(), gboolean(accepted))
}

// Asker makes queries: it is [Pad.PeerQuery] or [Object.Query].
type Asker func(*Query) bool

// Latency asks for the latency.
func (ask Asker) Latency() (Latency, bool) {
	q := query(C.gst_query_new_latency())
	defer C.gst_query_unref(q.c())
	ok := ask(q)
	return q.Latency(), ok
}

// Duration asks for the length in a format, and reports whether it is known.
func (ask Asker) Duration(format Format) (int64, bool) {
	q := C.gst_query_new_duration(C.GstFormat(format))
	defer C.gst_query_unref(q)
	ok := ask(query(q))
	var value C.gint64
	C.gst_query_parse_duration(q, nil, &value)
	return int64(value), ok && value >= 0
}

// Position asks for the stream time, and reports whether it is known.
func (ask Asker) Position() (time.Duration, bool) {
	q := C.gst_query_new_position(C.GST_FORMAT_TIME)
	defer C.gst_query_unref(q)
	ok := ask(query(q))
	var value C.gint64
	C.gst_query_parse_position(q, nil, &value)
	return time.Duration(value), ok && value >= 0
}

// Seekable asks whether seeks in a format work.
func (ask Asker) Seekable(format Format) bool {
	q := C.gst_query_new_seeking(C.GstFormat(format))
	defer C.gst_query_unref(q)
	ok := ask(query(q))
	var seekable C.gboolean
	C.gst_query_parse_seeking(q, nil, &seekable, nil, nil)
	return ok && seekable != 0
}

// URI asks where the data comes from, and returns "" if nobody knows.
func (ask Asker) URI() string {
	q := C.gst_query_new_uri()
	defer C.gst_query_unref(q)
	var uri *C.gchar
	if ask(query(q)) {
		C.gst_query_parse_uri(q, &uri)
	}
	return takeString(uri)
}
