/* A bin that holds one decoder, and swaps it when the codec changes. Its input
 * caps carry the real ones as text in the field "caps". */
#include "gstutil.h"

/* A flush that met a swap would not get past the bin. */
G_LOCK_DEFINE_STATIC (swap);

/* A decoder may take up to this many packets before it puts anything out. */
#define PRIMING_PACKETS 8

/* Returns the streaming thread's count of the packets that the decoder has had
 * since the last flush. */
static guint64 *
packets (GstObject * bin)
{
  return g_object_get_data (G_OBJECT (bin), "speg-packets");
}

static void
set_target (GstElement * bin, const char *name, GstElement * decoder)
{
  GstPad *ghost = gst_element_get_static_pad (bin, name);
  GstPad *target = decoder ? gst_element_get_static_pad (decoder, name) : NULL;
  gst_ghost_pad_set_target (GST_GHOST_PAD (ghost), target);
  gst_clear_object (&target);
  gst_object_unref (ghost);
}

static void
install (GstElement * bin, GstElement * old, GstElement * decoder)
{
  G_LOCK (swap);
  if (old) {
    gst_element_set_locked_state (old, TRUE);
    gst_bin_remove (GST_BIN (bin), old);
  }
  gst_bin_add (GST_BIN (bin), decoder);
  gst_element_sync_state_with_parent (decoder);
  set_target (bin, "src", decoder);
  set_target (bin, "sink", decoder);
  G_UNLOCK (swap);
  *packets (GST_OBJECT (bin)) = 0;
  if (old)
    gst_element_set_state (old, GST_STATE_NULL);
}

/* Returns the factories that can decode the caps, best first. PCM only passes through. */
static GList *
find_decoders (GstCaps * caps)
{
  if (gst_structure_has_name (gst_caps_get_structure (caps, 0), "audio/x-raw")) {
    GstElementFactory *identity = gst_element_factory_find ("identity");
    return identity ? g_list_append (NULL, identity) : NULL;
  }
  GList *all = gst_element_factory_list_get_elements (GST_ELEMENT_FACTORY_TYPE_DECODER, GST_RANK_MARGINAL);
  GList *fitting = gst_element_factory_list_filter (all, caps, GST_PAD_SINK, TRUE);
  gst_plugin_feature_list_free (all);
  return g_list_sort (fitting, gst_plugin_feature_rank_compare_func);
}

/* Leaves the best decoder for the caps in the bin, if there is any. */
static gboolean
choose_decoder (GstElement * bin, GstCaps * caps)
{
  GList *fitting = find_decoders (caps);
  GstElement *old = gst_bin_get_by_name (GST_BIN (bin), "decoder");
  gboolean found = FALSE;
  for (GList * factory = fitting; factory && !found; factory = factory->next) {
    if ((found = old && gst_element_get_factory (old) == factory->data))
      break;
    GstElement *decoder = gst_element_factory_create (factory->data, "decoder");
    if (!decoder)
      continue;
    gst_object_ref_sink (decoder);
    if ((found = gst_element_set_state (decoder, GST_STATE_READY) != GST_STATE_CHANGE_FAILURE))
      install (bin, old, decoder);
    else
      gst_element_set_state (decoder, GST_STATE_NULL);
    gst_object_unref (decoder);
  }
  gst_clear_object (&old);
  gst_plugin_feature_list_free (fitting);
  return found;
}

static gboolean
take_caps (GstPad * pad, GstElement * bin, GstEvent * event)
{
  GstCaps *outer;
  gst_event_parse_caps (event, &outer);
  const char *text = gst_structure_get_string (gst_caps_get_structure (outer, 0), "caps");
  GstCaps *caps = text ? gst_caps_from_string (text) : NULL;
  gboolean found = caps && gst_caps_is_fixed (caps) && choose_decoder (bin, caps);
  if (found)
    gst_pad_event_default (pad, GST_OBJECT (bin), gst_event_new_caps (caps));
  else
    GST_ELEMENT_ERROR (bin, STREAM, CODEC_NOT_FOUND,
        ("no decoder is installed for %.80s: install a GStreamer plugin that has one, such as gst-libav", text ? text : "a stream without caps"), (NULL));
  gst_clear_caps (&caps);
  gst_event_unref (event);
  return found;
}

static GstBusSyncReply
drop_decode_error (GstBus * filter, GstMessage * message, gpointer bus)
{
  GError *error = NULL;
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
    gst_message_parse_error (message, &error, NULL);
  if (g_error_matches (error, GST_STREAM_ERROR, GST_STREAM_ERROR_DECODE))
    gst_message_unref (message);
  else
    gst_bus_post (bus, message);
  g_clear_error (&error);
  return GST_BUS_DROP;
}

/* At EOS a stock decoder fails if it has ever had input and never any output.
 * That is no fault in one that a seek or the end has caught while priming. */
static gboolean
take_eos (GstPad * pad, GstObject * bin, GstEvent * event)
{
  GstElement *decoder = *packets (bin) <= PRIMING_PACKETS ? gst_bin_get_by_name (GST_BIN (bin), "decoder") : NULL;
  if (!decoder)
    return gst_pad_event_default (pad, bin, event);
  GstBus *bus = gst_element_get_bus (decoder), *filter = gst_bus_new ();
  gst_bus_set_sync_handler (filter, drop_decode_error, bus, gst_object_unref);
  gst_element_set_bus (decoder, filter);
  gboolean sent = gst_pad_event_default (pad, bin, event);
  gst_element_set_bus (decoder, bus);
  gst_object_unref (filter);
  gst_object_unref (decoder);
  return sent;
}

static GstFlowReturn
sink_chain (GstPad * pad, GstObject * bin, GstBuffer * buffer)
{
  ++*packets (bin);
  return gst_proxy_pad_chain_default (pad, bin, buffer);
}

static gboolean
sink_event (GstPad * pad, GstObject * bin, GstEvent * event)
{
  if (GST_EVENT_TYPE (event) == GST_EVENT_CAPS)
    return take_caps (pad, GST_ELEMENT (bin), event);
  if (GST_EVENT_TYPE (event) == GST_EVENT_EOS)
    return take_eos (pad, bin, event);
  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP)
    *packets (bin) = 0;
  if (GST_EVENT_TYPE (event) != GST_EVENT_FLUSH_START)
    return gst_pad_event_default (pad, bin, event);
  G_LOCK (swap);
  gboolean sent = gst_pad_event_default (pad, bin, event);
  G_UNLOCK (swap);
  return sent;
}

static gboolean
sink_query (GstPad * pad, GstObject * bin, GstQuery * query)
{
  if (GST_QUERY_TYPE (query) != GST_QUERY_CAPS && GST_QUERY_TYPE (query) != GST_QUERY_ACCEPT_CAPS)
    return gst_pad_query_default (pad, bin, query);
  GstCaps *ours = gst_pad_get_pad_template_caps (pad), *theirs;
  if (GST_QUERY_TYPE (query) == GST_QUERY_ACCEPT_CAPS) {
    gst_query_parse_accept_caps (query, &theirs);
    gst_query_set_accept_caps_result (query, gst_caps_can_intersect (ours, theirs));
  } else {
    gst_query_parse_caps (query, &theirs);
    GstCaps *common = gst_caps_intersect (ours, theirs ? theirs : ours);
    gst_query_set_caps_result (query, common);
    gst_caps_unref (common);
  }
  gst_caps_unref (ours);
  return TRUE;
}

/* A seek goes round the decoder, which may be on its way out. */
static gboolean
src_event (GstPad * pad, GstObject * bin, GstEvent * event)
{
  if (GST_EVENT_TYPE (event) != GST_EVENT_SEEK)
    return gst_pad_event_default (pad, bin, event);
  GstPad *sink = gst_element_get_static_pad (GST_ELEMENT (bin), "sink");
  gboolean sent = gst_pad_push_event (sink, event);
  gst_object_unref (sink);
  return sent;
}

void
speg_switch_decoders (GstElement * bin)
{
  GstPad *sink = gst_ghost_pad_new_no_target_from_template ("sink", gst_element_get_pad_template (bin, "sink"));
  GstPad *src = gst_ghost_pad_new_no_target_from_template ("src", gst_element_get_pad_template (bin, "src"));
  g_object_set_data_full (G_OBJECT (bin), "speg-packets", g_new0 (guint64, 1), g_free);
  gst_pad_set_chain_function (sink, sink_chain);
  gst_pad_set_event_function (sink, sink_event);
  gst_pad_set_query_function (sink, sink_query);
  gst_pad_set_event_function (src, src_event);
  /* Asked for its caps, a pass-through would answer with the bin's input. */
  GST_PAD_UNSET_PROXY_CAPS (src);
  gst_pad_use_fixed_caps (src);
  gst_element_add_pad (bin, sink);
  gst_element_add_pad (bin, src);
}
