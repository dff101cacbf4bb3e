package gstutil

// #include "rtp.h"
import "C"

import "unsafe"

// RTPPayloader is the Parent of elements whose Impl is a [Payloader].
var RTPPayloader = &Parent{
	gtype: func() C.GType { return C.gst_rtp_base_payload_get_type() },
	classInit: func(_ *Class, class unsafe.Pointer) {
		C.speg_payloader_class_init((*C.GstRTPBasePayloadClass)(class))
	},
}

// RTPDepayloader is the Parent of elements whose Impl is a [Depayloader].
var RTPDepayloader = &Parent{
	gtype: func() C.GType { return C.gst_rtp_base_depayload_get_type() },
	classInit: func(_ *Class, class unsafe.Pointer) {
		C.speg_depayloader_class_init((*C.GstRTPBaseDepayloadClass)(class))
	},
}

// Payloader takes over what comes to a GstRTPBasePayload's sink pad.
type Payloader interface {
	Chain(*Buffer) Flow
	Event(*Event) bool
}

// Depayloader is lent each valid RTP packet that comes to a
// GstRTPBaseDepayload, and takes over each event.
type Depayloader interface {
	Process(*Buffer)
	Event(*Event) bool
}

// BasePayload is an element seen as the GstRTPBasePayload that it is.
type BasePayload struct{ *Element }

func (b BasePayload) base() *C.GstRTPBasePayload {
	return (*C.GstRTPBasePayload)(unsafe.Pointer(b.Object))
}

// SetFormat names a format with a dynamic payload type.
func (b BasePayload) SetFormat(media, encodingName string, clockRate uint32) {
	C.gst_rtp_base_payload_set_options(b.base(), intern(media), 1, intern(encodingName), C.guint32(clockRate))
}

// MTU returns the size limit of a whole RTP packet.
func (b BasePayload) MTU() int { return int(b.base().mtu) }

// Push fills in a packet's RTP header and hands it downstream.
func (b BasePayload) Push(packet *Buffer) Flow {
	return Flow(C.gst_rtp_base_payload_push(b.base(), packet.c()))
}

// ParentEvent hands a sink pad's event to the base class.
func (b BasePayload) ParentEvent(e *Event) bool {
	return C.speg_payloader_parent_event(b.base(), e.c()) != 0
}

// BaseDepayload is an element seen as the GstRTPBaseDepayload that it is.
type BaseDepayload struct{ *Element }

func (b BaseDepayload) base() *C.GstRTPBaseDepayload {
	return (*C.GstRTPBaseDepayload)(unsafe.Pointer(b.Object))
}

// SetClockRate sets the rate of the RTP timestamps.
func (b BaseDepayload) SetClockRate(rate uint) { b.base().clock_rate = C.guint(rate) }

// Push hands a buffer downstream, after the segment if that is due. The base
// class returns the result upstream.
func (b BaseDepayload) Push(out *Buffer) Flow {
	return Flow(C.gst_rtp_base_depayload_push(b.base(), out.c()))
}

// ParentEvent hands a sink pad's event to the base class.
func (b BaseDepayload) ParentEvent(e *Event) bool {
	return C.speg_depayloader_parent_event(b.base(), e.c()) != 0
}

//export spegPayloaderBuffer
func spegPayloaderBuffer(handle C.guintptr, b *C.GstBuffer) (flow C.GstFlowReturn) {
	e := elementFor(handle)
	defer e.Recover()
	flow = C.GST_FLOW_ERROR // stands after a panic
	return C.GstFlowReturn(e.impl.(Payloader).Chain(buffer(b)))
}

//export spegPayloaderEvent
func spegPayloaderEvent(handle C.guintptr, raw *C.GstEvent) C.gboolean {
	e := elementFor(handle)
	defer e.Recover()
	return gboolean(e.impl.(Payloader).Event(event(raw)))
}

//export spegDepayloaderBuffer
func spegDepayloaderBuffer(handle C.guintptr, b *C.GstBuffer) {
	e := elementFor(handle)
	defer e.Recover()
	e.impl.(Depayloader).Process(buffer(b))
}

//export spegDepayloaderEvent
func spegDepayloaderEvent(handle C.guintptr, raw *C.GstEvent) C.gboolean {
	e := elementFor(handle)
	defer e.Recover()
	return gboolean(e.impl.(Depayloader).Event(event(raw)))
}
