package gstutil

/*
#include "gstutil.h"

static void mark_sink (GstElement *element) {
  GST_OBJECT_FLAG_SET (element, GST_ELEMENT_FLAG_SINK);
}

static void post_eos (GstElement *element, guint32 seqnum) {
  GstMessage *message = gst_message_new_eos (GST_OBJECT (element));
  gst_message_set_seqnum (message, seqnum);
  gst_element_post_message (element, message);
}
*/
import "C"

// MarkSink makes bins treat the element as a sink: they send it seeks and
// queries, and wait for its PostEOS. Call it from Class.New.
func (e *Element) MarkSink() { C.mark_sink(e.c()) }

// PostEOS says that a sink has played all up to the EOS event with that number.
func (e *Element) PostEOS(seqnum uint32) { C.post_eos(e.c(), C.guint32(seqnum)) }
