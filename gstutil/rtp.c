/* Trampolines from the RTP base classes and from rtpsession into Go. */
#include "rtp.h"
#include "_cgo_export.h"

/* How many pads downstream a session is looked for. */
#define MAX_HOPS 32

static gpointer
parent_class (gpointer self)
{
  return g_type_class_peek_parent (G_OBJECT_GET_CLASS (self));
}

static GstFlowReturn
payloader_buffer (GstRTPBasePayload * self, GstBuffer * buffer)
{
  return spegPayloaderBuffer (speg_element_handle (self), buffer);
}

static gboolean
payloader_event (GstRTPBasePayload * self, GstEvent * event)
{
  return spegPayloaderEvent (speg_element_handle (self), event);
}

void
speg_payloader_class_init (GstRTPBasePayloadClass * klass)
{
  klass->handle_buffer = payloader_buffer;
  klass->sink_event = payloader_event;
}

gboolean
speg_payloader_parent_event (GstRTPBasePayload * self, GstEvent * event)
{
  return ((GstRTPBasePayloadClass *) parent_class (self))->sink_event (self, event);
}

static GstBuffer *
depayloader_process (GstRTPBaseDepayload * self, GstBuffer * buffer)
{
  spegDepayloaderBuffer (speg_element_handle (self), buffer);
  return NULL;
}

static gboolean
depayloader_event (GstRTPBaseDepayload * self, GstEvent * event)
{
  return spegDepayloaderEvent (speg_element_handle (self), event);
}

void
speg_depayloader_class_init (GstRTPBaseDepayloadClass * klass)
{
  klass->process = depayloader_process;
  klass->handle_event = depayloader_event;
  /* The default makes a GAP of every lost packet, which here is seldom a frame. */
  klass->packet_lost = NULL;
}

gboolean
speg_depayloader_parent_event (GstRTPBaseDepayload * self, GstEvent * event)
{
  return ((GstRTPBaseDepayloadClass *) parent_class (self))->handle_event (self, event);
}

/* Returns the pad that data leaves by when it enters at sink, or NULL. */
static GstPad *
pad_beyond (GstPad * sink)
{
  GstIterator *links = gst_pad_iterate_internal_links (sink);
  GValue item = G_VALUE_INIT;
  GstPad *src = NULL;
  if (links == NULL)
    return NULL;
  if (gst_iterator_next (links, &item) == GST_ITERATOR_OK) {
    src = g_value_dup_object (&item);
    g_value_unset (&item);
  }
  gst_iterator_free (links);
  return src;
}

GObject *
speg_find_rtp_session (GstPad * src)
{
  GObject *session = NULL;
  src = gst_object_ref (src);
  for (int hop = 0; hop < MAX_HOPS && src != NULL && session == NULL; hop++) {
    GstPad *sink = gst_pad_get_peer (src);
    gst_clear_object (&src);
    if (sink == NULL)
      break;
    GstElement *element = gst_pad_get_parent_element (sink);
    if (element && g_object_class_find_property (G_OBJECT_GET_CLASS (element), "internal-session"))
      g_object_get (element, "internal-session", &session, NULL);
    src = pad_beyond (sink);
    gst_clear_object (&element);
    gst_object_unref (sink);
  }
  gst_clear_object (&src);
  return session;
}

static void
on_rtcp (GObject * session, GstBuffer * buffer, gpointer handle)
{
  GstRTCPBuffer rtcp = GST_RTCP_BUFFER_INIT;
  GstRTCPPacket packet;
  if (!gst_rtcp_buffer_validate_reduced (buffer) || !gst_rtcp_buffer_map (buffer, GST_MAP_READ, &rtcp))
    return;
  for (gboolean more = gst_rtcp_buffer_get_first_packet (&rtcp, &packet); more; more = gst_rtcp_packet_move_to_next (&packet)) {
    guint32 receiver;
    if (gst_rtcp_packet_get_type (&packet) == GST_RTCP_TYPE_RR)
      receiver = gst_rtcp_packet_rr_get_ssrc (&packet);
    else if (gst_rtcp_packet_get_type (&packet) == GST_RTCP_TYPE_SR)
      gst_rtcp_packet_sr_get_sender_info (&packet, &receiver, NULL, NULL, NULL, NULL);
    else
      continue;
    for (guint i = 0; i < gst_rtcp_packet_get_rb_count (&packet); i++) {
      guint32 source = 0, highest = 0;
      gint32 lost = 0;
      gst_rtcp_packet_get_rb (&packet, i, &source, NULL, &lost, &highest, NULL, NULL, NULL);
      spegReceiverReport ((guintptr) handle, receiver, source, highest, lost);
    }
  }
  gst_rtcp_buffer_unmap (&rtcp);
}

static void
release_watcher (gpointer handle, GClosure * closure)
{
  spegReleaseHandle ((guintptr) handle);
}

gulong
speg_watch_reports (GObject * session, guintptr handle)
{
  return g_signal_connect_data (session, "on-receiving-rtcp", G_CALLBACK (on_rtcp), (gpointer) handle, release_watcher, 0);
}
