package gstutil

/*
#include "gstutil.h"

static GstElement *peer_element (GstPad *pad) {
  GstPad *peer = gst_pad_get_peer (pad);
  if (!peer)
    return NULL;
  GstElement *element = gst_pad_get_parent_element (peer);
  gst_object_unref (peer);
  return element;
}

static const gchar *factory_name (GstElement *element) {
  GstElementFactory *factory = gst_element_get_factory (element);
  return factory ? GST_OBJECT_NAME (factory) : "";
}
*/
import "C"

// WithPeerElement lends f the element that the pad is linked to, if there is
// one, with the name of its factory.
func (p *Pad) WithPeerElement(f func(factory string, peer *Object)) {
	if peer := C.peer_element(p.c); peer != nil {
		defer C.gst_object_unref(C.gpointer(peer))
		f(C.GoString(C.factory_name(peer)), object(peer))
	}
}
