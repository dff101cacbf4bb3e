package gstutil

/*
#cgo pkg-config: gstreamer-rtp-1.0
#include "rtp.h"

typedef struct { gboolean valid, marker; guint32 ssrc; guint16 seq; guint start, length; } RTPFields;

static RTPFields read_rtp (GstBuffer *buffer) {
  GstRTPBuffer rtp = GST_RTP_BUFFER_INIT;
  RTPFields f = { gst_rtp_buffer_map (buffer, GST_MAP_READ, &rtp) };
  if (f.valid) {
    f.marker = gst_rtp_buffer_get_marker (&rtp);
    f.ssrc = gst_rtp_buffer_get_ssrc (&rtp);
    f.seq = gst_rtp_buffer_get_seq (&rtp);
    f.start = gst_rtp_buffer_get_header_len (&rtp);
    f.length = gst_rtp_buffer_get_payload_len (&rtp);
    gst_rtp_buffer_unmap (&rtp);
  }
  return f;
}

static void write_rtp (GstBuffer *buffer, guint16 seq, gboolean marker) {
  GstRTPBuffer rtp = GST_RTP_BUFFER_INIT;
  if (gst_rtp_buffer_map (buffer, GST_MAP_READWRITE, &rtp)) {
    gst_rtp_buffer_set_seq (&rtp, seq);
    gst_rtp_buffer_set_marker (&rtp, marker);
    gst_rtp_buffer_unmap (&rtp);
  }
}
*/
import "C"

import (
	"runtime/cgo"
	"time"
)

// RTPHeaderSize is the length of an RTP header without extensions.
const RTPHeaderSize = 12

// RTPHeader is what an RTP packet's header says.
type RTPHeader struct {
	SSRC   uint32
	Seq    uint16
	Marker bool
	// PayloadStart and PayloadEnd are offsets in the packet.
	PayloadStart, PayloadEnd int
}

// NewRTPBuffer returns an RTP packet with a copy of payload, for a payloader to number.
func NewRTPBuffer(payload []byte, marker bool) *Buffer {
	b := buffer(C.gst_rtp_buffer_new_allocate(C.guint(len(payload)), 0, 0))
	C.gst_buffer_fill(b.c(), RTPHeaderSize, C.gconstpointer(&payload[0]), C.gsize(len(payload)))
	b.SetRTP(0, marker)
	return b
}

// RTP reads the header of an RTP packet, and reports whether the buffer is one.
func (b *Buffer) RTP() (RTPHeader, bool) {
	f := C.read_rtp(b.c())
	return RTPHeader{uint32(f.ssrc), uint16(f.seq), f.marker != 0, int(f.start), int(f.start + f.length)}, f.valid != 0
}

// SetRTP sets an RTP packet's sequence number and marker.
func (b *Buffer) SetRTP(seq uint16, marker bool) {
	C.write_rtp(b.c(), C.guint16(seq), gboolean(marker))
	if marker {
		b.SetFlags(BufferMarker)
	}
}

// CapsFilter returns the caps that a caps query is limited to, or "".
func (q *Query) CapsFilter() Caps {
	var filter *C.GstCaps
	C.gst_query_parse_caps(q.c(), &filter)
	return goCaps(filter)
}

// SystemTime returns the time of GStreamer's system clock, by which rtpsession
// tells when it sent a packet.
func SystemTime() time.Duration {
	clock := C.gst_system_clock_obtain()
	defer C.gst_object_unref(C.gpointer(clock))
	return time.Duration(C.gst_clock_get_time(clock))
}

// ReceiverReport is an RTCP report block: what Receiver has had from Source.
type ReceiverReport struct {
	Receiver, Source, HighestSeq uint32
	Lost                         int32
}

// WatchReports calls report, on the RTCP thread, with each report block that
// comes to the rtpsession downstream of a source pad. It returns the function
// that ends this, or nil if there is no session. One last call may still be
// under way after that, so report must not use the element.
func (p *Pad) WatchReports(report func(ReceiverReport)) (stop func()) {
	session := C.speg_find_rtp_session(p.c)
	if session == nil {
		return nil
	}
	id := C.speg_watch_reports(session, C.guintptr(cgo.NewHandle(report)))
	return func() {
		C.g_signal_handler_disconnect(C.gpointer(session), id)
		C.g_object_unref(C.gpointer(session))
	}
}

//export spegReceiverReport
func spegReceiverReport(handle C.guintptr, receiver, source, highest C.guint32, lost C.gint32) {
	defer reportPanic()
	cgo.Handle(handle).Value().(func(ReceiverReport))(ReceiverReport{uint32(receiver), uint32(source), uint32(highest), int32(lost)})
}
