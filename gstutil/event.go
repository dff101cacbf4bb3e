package gstutil

// #include "gstutil.h"
import "C"

import (
	"time"
	"unsafe"
)

// Event is a GstEvent. Each accessor is for events of its own type.
type Event struct{ raw C.GstEvent }

// EventType is a GstEventType.
type EventType uint32

// The event types in use.
const (
	EventFlushStart             EventType = C.GST_EVENT_FLUSH_START
	EventFlushStop              EventType = C.GST_EVENT_FLUSH_STOP
	EventStreamStart            EventType = C.GST_EVENT_STREAM_START
	EventCaps                   EventType = C.GST_EVENT_CAPS
	EventSegment                EventType = C.GST_EVENT_SEGMENT
	EventTag                    EventType = C.GST_EVENT_TAG
	EventEOS                    EventType = C.GST_EVENT_EOS
	EventSegmentDone            EventType = C.GST_EVENT_SEGMENT_DONE
	EventGap                    EventType = C.GST_EVENT_GAP
	EventQoS                    EventType = C.GST_EVENT_QOS
	EventSeek                   EventType = C.GST_EVENT_SEEK
	EventLatency                EventType = C.GST_EVENT_LATENCY
	EventStep                   EventType = C.GST_EVENT_STEP
	EventReconfigure            EventType = C.GST_EVENT_RECONFIGURE
	EventCustomUpstream         EventType = C.GST_EVENT_CUSTOM_UPSTREAM
	EventCustomDownstream       EventType = C.GST_EVENT_CUSTOM_DOWNSTREAM
	EventCustomDownstreamOOB    EventType = C.GST_EVENT_CUSTOM_DOWNSTREAM_OOB
	EventCustomDownstreamSticky EventType = C.GST_EVENT_CUSTOM_DOWNSTREAM_STICKY
)

func (t EventType) String() string { return C.GoString(C.gst_event_type_get_name(C.GstEventType(t))) }

func event(e *C.GstEvent) *Event { return (*Event)(unsafe.Pointer(e)) }
func (e *Event) c() *C.GstEvent  { return (*C.GstEvent)(unsafe.Pointer(e)) }

// Type returns the event's type.
func (e *Event) Type() EventType { return EventType(e.raw._type) }

// Serialized reports whether the event travels in order with the buffers.
func (e *Event) Serialized() bool { return e.Type()&C.GST_EVENT_TYPE_SERIALIZED != 0 }

// Sticky reports whether pads keep the event.
func (e *Event) Sticky() bool { return e.Type()&C.GST_EVENT_TYPE_STICKY != 0 }

// Ref takes another reference.
func (e *Event) Ref() *Event { return event(C.gst_event_ref(e.c())) }

// Unref releases a reference.
func (e *Event) Unref() { C.gst_event_unref(e.c()) }

// Seqnum returns the number that ties the event to its cause.
func (e *Event) Seqnum() uint32 { return uint32(C.gst_event_get_seqnum(e.c())) }

// WithSeqnum sets a new event's number, unless seqnum is 0, and returns the event.
func (e *Event) WithSeqnum(seqnum uint32) *Event {
	if seqnum != 0 {
		C.gst_event_set_seqnum(e.c(), C.guint32(seqnum))
	}
	return e
}

// NewFlushStartEvent returns a flush-start event.
func NewFlushStartEvent() *Event { return event(C.gst_event_new_flush_start()) }

// NewFlushStopEvent returns a flush-stop event that resets the running time.
func NewFlushStopEvent() *Event { return event(C.gst_event_new_flush_stop(1)) }

// NewEOSEvent returns an end-of-stream event.
func NewEOSEvent() *Event { return event(C.gst_event_new_eos()) }

// NewGroupID returns a number for streams that play together.
func NewGroupID() uint { return uint(C.gst_util_group_id_next()) }

// NewStreamStartEvent returns a stream-start event; group 0 means none.
func NewStreamStartEvent(id string, group uint) *Event {
	text := C.CString(id)
	defer free(text)
	e := C.gst_event_new_stream_start(text)
	if group != 0 {
		C.gst_event_set_group_id(e, C.guint(group))
	}
	return event(e)
}

// StreamStart returns the stream's ID, and its group or 0.
func (e *Event) StreamStart() (id string, group uint) {
	var text *C.gchar
	var groupID C.guint
	C.gst_event_parse_stream_start(e.c(), &text)
	C.gst_event_parse_group_id(e.c(), &groupID)
	return C.GoString(text), uint(groupID)
}

// NewCapsEvent returns a caps event. It panics unless the caps are [Caps.Fixed].
func NewCapsEvent(c Caps) *Event {
	caps := c.c()
	defer C.gst_caps_unref(caps)
	if C.gst_caps_is_fixed(caps) == 0 {
		panic("caps are not fixed: " + string(c))
	}
	return event(C.gst_event_new_caps(caps))
}

// Caps returns a caps event's caps.
func (e *Event) Caps() Caps {
	var caps *C.GstCaps
	C.gst_event_parse_caps(e.c(), &caps)
	return goCaps(caps)
}

// NewTagEvent returns an event with one text tag of the stream, which must be a registered one.
func NewTagEvent(name, value string) *Event {
	var v C.GValue
	text, tags := C.CString(value), C.gst_tag_list_new_empty()
	defer free(text)
	C.g_value_set_static_string(C.g_value_init(&v, C.G_TYPE_STRING), text)
	C.gst_tag_list_add_value(tags, C.GST_TAG_MERGE_REPLACE, intern(name), &v)
	C.g_value_unset(&v)
	return event(C.gst_event_new_tag(tags))
}

// Tag returns one of a tag event's text tags, or "".
func (e *Event) Tag(name string) string {
	var (
		tags *C.GstTagList
		text *C.char
	)
	C.gst_event_parse_tag(e.c(), &tags)
	C.gst_tag_list_get_string(tags, intern(name), &text)
	defer C.g_free(C.gpointer(text))
	return C.GoString(text)
}

// NewSegmentEvent returns a segment event.
func NewSegmentEvent(s Segment) *Event {
	segment := s.c()
	return event(C.gst_event_new_segment(&segment))
}

// Segment returns a segment event's segment.
func (e *Event) Segment() Segment {
	var segment *C.GstSegment
	C.gst_event_parse_segment(e.c(), &segment)
	return goSegment(segment)
}

// NewSegmentDoneEvent returns the event that ends a segment seek.
func NewSegmentDoneEvent(position time.Duration) *Event {
	return event(C.gst_event_new_segment_done(C.GST_FORMAT_TIME, C.gint64(position)))
}

// NewGapEvent says that no data comes for a stretch of time. A negative start counts as 0.
func NewGapEvent(start, duration time.Duration) *Event {
	return event(C.gst_event_new_gap(C.GstClockTime(max(start, 0)), clockTime(duration)))
}

// Gap returns a gap event's stretch of time.
func (e *Event) Gap() (start, duration time.Duration) {
	var t, d C.GstClockTime
	C.gst_event_parse_gap(e.c(), &t, &d)
	return time.Duration(t), time.Duration(d)
}

// NewSeekEvent returns a seek event.
func NewSeekEvent(s Seek) *Event {
	return event(C.gst_event_new_seek(C.gdouble(s.Rate), C.GstFormat(s.Format), C.GstSeekFlags(s.Flags),
		C.GstSeekType(s.StartType), C.gint64(s.Start), C.GstSeekType(s.StopType), C.gint64(s.Stop)))
}

// Seek returns a seek event's request.
func (e *Event) Seek() Seek {
	var (
		rate                C.gdouble
		format              C.GstFormat
		flags               C.GstSeekFlags
		startType, stopType C.GstSeekType
		start, stop         C.gint64
	)
	C.gst_event_parse_seek(e.c(), &rate, &format, &flags, &startType, &start, &stopType, &stop)
	return Seek{float64(rate), Format(format), SeekFlags(flags), SeekType(startType), SeekType(stopType), time.Duration(start), time.Duration(stop)}
}

// NewStepEvent asks a sink to step over some frames.
func NewStepEvent(frames uint64) *Event {
	return event(C.gst_event_new_step(C.GST_FORMAT_BUFFERS, C.guint64(frames), 1, 1, 0))
}

// QoS is a sink's report on one buffer.
type QoS struct {
	// Throttle says that the sink limits the rate on purpose.
	Throttle bool
	// Proportion is above 1 when data comes too slowly.
	Proportion float64
	// Jitter is how late the buffer was, and RunningTime when it was due.
	Jitter, RunningTime time.Duration
}

// NewQoSEvent returns a QoS event.
func NewQoSEvent(q QoS) *Event {
	kind := C.GstQOSType(C.GST_QOS_TYPE_OVERFLOW)
	if q.Throttle {
		kind = C.GST_QOS_TYPE_THROTTLE
	} else if q.Jitter > 0 {
		kind = C.GST_QOS_TYPE_UNDERFLOW
	}
	return event(C.gst_event_new_qos(kind, C.gdouble(q.Proportion), C.GstClockTimeDiff(q.Jitter), clockTime(q.RunningTime)))
}

// QoS returns a QoS event's report.
func (e *Event) QoS() QoS {
	var (
		kind        C.GstQOSType
		proportion  C.gdouble
		jitter      C.GstClockTimeDiff
		runningTime C.GstClockTime
	)
	C.gst_event_parse_qos(e.c(), &kind, &proportion, &jitter, &runningTime)
	return QoS{kind == C.GST_QOS_TYPE_THROTTLE, float64(proportion), time.Duration(jitter), time.Duration(runningTime)}
}

// Latency returns a latency event's latency.
func (e *Event) Latency() time.Duration {
	var latency C.GstClockTime
	C.gst_event_parse_latency(e.c(), &latency)
	return time.Duration(latency)
}

// NewCustomEvent returns an event of one of the custom types.
func NewCustomEvent(t EventType, s Structure) *Event {
	return event(C.gst_event_new_custom(C.GstEventType(t), s.c()))
}

// HasName reports whether the event's structure has this name.
func (e *Event) HasName(name string) bool { return C.gst_event_has_name(e.c(), intern(name)) != 0 }

// Structure returns the structure of an event of any type.
func (e *Event) Structure() Structure { return goStructure(C.gst_event_get_structure(e.c())) }
