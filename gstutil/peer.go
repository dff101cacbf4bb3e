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

static gboolean feeds_video_decoder (GstPad *pad, int hops) {
  GstPad *peer = hops > 0 ? gst_pad_get_peer (pad) : NULL;
  if (!peer)
    return FALSE;
  gboolean found = FALSE;
  GstElement *element = gst_pad_get_parent_element (peer);
  if (element) {
    GstElementFactory *factory = gst_element_get_factory (element);
    found = factory && gst_element_factory_list_is_type (factory,
        GST_ELEMENT_FACTORY_TYPE_DECODER | GST_ELEMENT_FACTORY_TYPE_MEDIA_VIDEO);
    gst_object_unref (element);
  }
  GstIterator *links = gst_pad_iterate_internal_links (peer);
  GValue link = G_VALUE_INIT;
  while (links && !found && gst_iterator_next (links, &link) == GST_ITERATOR_OK) {
    found = feeds_video_decoder (g_value_get_object (&link), hops - 1);
    g_value_unset (&link);
  }
  if (links)
    gst_iterator_free (links);
  gst_object_unref (peer);
  return found;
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

// FeedsVideoDecoder reports whether what a source pad sends reaches a video
// decoder, through any bins, queues and parsers.
func (p *Pad) FeedsVideoDecoder() bool {
	const maxHops = 16
	return C.feeds_video_decoder(p.c, maxHops) != 0
}
