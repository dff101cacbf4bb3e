package gstutil

// #include "gstutil.h"
import "C"

import (
	"context"
	"errors"
	"time"
	"unsafe"
)

// Pipeline is a pipeline and its bus.
type Pipeline struct {
	*Object
	*Bus
}

// Launch builds a pipeline from a gst-launch-1.0 description. Close releases it.
func Launch(description string) (*Pipeline, error) {
	if err := Init(); err != nil {
		return nil, err
	}
	text := C.CString(description)
	defer free(text)
	var failure *C.GError
	top := C.gst_parse_launch_full(text, nil, C.GST_PARSE_FLAG_FATAL_ERRORS, &failure)
	if top == nil {
		return nil, takeError(failure)
	}
	if C.g_type_check_instance_is_a((*C.GTypeInstance)(unsafe.Pointer(top)), C.gst_pipeline_get_type()) == 0 {
		only := top
		top = C.gst_pipeline_new(nil)
		C.gst_bin_add((*C.GstBin)(unsafe.Pointer(top)), only)
	}
	C.gst_object_ref_sink(C.gpointer(top))
	return &Pipeline{object(top), (*Bus)(unsafe.Pointer(C.gst_element_get_bus(top)))}, nil
}

// Close stops and releases the pipeline.
func (p *Pipeline) Close() {
	p.SetState(StateNull)
	C.gst_object_unref(C.gpointer(p.Bus))
	C.gst_object_unref(C.gpointer(p.Object))
}

// Run plays the pipeline until its end, its first error or the end of ctx.
func (p *Pipeline) Run(ctx context.Context) error {
	const poll = 50 * time.Millisecond
	failed := p.SetState(StatePlaying) == StateFailure
	for ctx.Err() == nil {
		switch m, ok := p.Pop(poll, MessageEOS|MessageError); {
		case ok && m.Type == MessageError:
			return errors.New(m.Source + ": " + m.Text)
		case failed:
			return errors.New("the pipeline does not start")
		case ok:
			return nil
		}
	}
	return ctx.Err()
}

// Bus is a GstBus.
type Bus struct{ _ C.GstObject }

// MessageType is a set of GstMessageTypes.
type MessageType int32

// The message types in use.
const (
	MessageEOS             MessageType = C.GST_MESSAGE_EOS
	MessageError           MessageType = C.GST_MESSAGE_ERROR
	MessageWarning         MessageType = C.GST_MESSAGE_WARNING
	MessageElement         MessageType = C.GST_MESSAGE_ELEMENT
	MessageQoS             MessageType = C.GST_MESSAGE_QOS
	MessageLatency         MessageType = C.GST_MESSAGE_LATENCY
	MessageAsyncDone       MessageType = C.GST_MESSAGE_ASYNC_DONE
	MessageStepDone        MessageType = C.GST_MESSAGE_STEP_DONE
	MessageSegmentDone     MessageType = C.GST_MESSAGE_SEGMENT_DONE
	MessageDurationChanged MessageType = C.GST_MESSAGE_DURATION_CHANGED
)

// Message is a copy of a GstMessage.
type Message struct {
	Type MessageType
	// Source is the name of the element that posted it.
	Source string
	// Text and Details are set in an error or a warning, Structure in the others.
	Text, Details string
	Structure     Structure
}

// Pop waits for the next message of the given types, and discards the others before it.
func (b *Bus) Pop(timeout time.Duration, types MessageType) (Message, bool) {
	raw := C.gst_bus_timed_pop_filtered((*C.GstBus)(unsafe.Pointer(b)), clockTime(timeout), C.GstMessageType(types))
	if raw == nil {
		return Message{}, false
	}
	defer C.gst_message_unref(raw)
	m := Message{Type: MessageType(raw._type)}
	if raw.src != nil {
		m.Source = takeString(C.gst_object_get_name(raw.src))
	}
	var failure *C.GError
	var details *C.gchar
	switch m.Type {
	case MessageError:
		C.gst_message_parse_error(raw, &failure, &details)
	case MessageWarning:
		C.gst_message_parse_warning(raw, &failure, &details)
	default:
		m.Structure = goStructure(C.gst_message_get_structure(raw))
		return m, true
	}
	m.Text, m.Details = takeError(failure).Error(), takeString(details)
	return m, true
}
