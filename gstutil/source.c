/* Elements that drive a pipeline themselves, from a URI or by pulling. */
#include "source.h"
#include "_cgo_export.h"

static G_DEFINE_QUARK (speg-protocols, protocols)
static G_DEFINE_QUARK (speg-skips-parsers, skips_parsers)

static gboolean
send_event (GstElement * element, GstEvent * event)
{
  return spegSendEvent (speg_element_handle (element), event);
}

void
speg_source_class_init (GstElementClass * klass)
{
  klass->send_event = send_event;
}

static GstURIType
uri_type (GType type)
{
  return GST_URI_SRC;
}

static const gchar *const *
uri_protocols (GType type)
{
  return g_type_get_qdata (type, protocols_quark ());
}

static gchar *
get_uri (GstURIHandler * handler)
{
  return spegGetURI (speg_element_handle (handler));
}

static gboolean
set_uri (GstURIHandler * handler, const gchar * uri, GError ** error)
{
  char *refusal = spegSetURI (speg_element_handle (handler), (char *) uri);
  if (!refusal)
    return TRUE;
  g_set_error_literal (error, GST_URI_ERROR, GST_URI_ERROR_BAD_URI, refusal);
  g_free (refusal);
  return FALSE;
}

static void
uri_handler_init (gpointer vtable, gpointer data)
{
  GstURIHandlerInterface *handler = vtable;
  handler->get_type = uri_type;
  handler->get_protocols = uri_protocols;
  handler->get_uri = get_uri;
  handler->set_uri = set_uri;
}

void
speg_source_add_uri_handler (GType type, char **protocols)
{
  static const GInterfaceInfo info = { uri_handler_init };
  g_type_set_qdata (type, protocols_quark (), protocols);
  g_type_add_interface_static (type, GST_TYPE_URI_HANDLER, &info);
}

/* Push mode is left for the element to refuse, with a message. */
static gboolean
activate_pulling (GstPad * pad, GstObject * parent)
{
  GstQuery *query = gst_query_new_scheduling ();
  gboolean pull = gst_pad_peer_query (pad, query) &&
      gst_query_has_scheduling_mode_with_flags (query, GST_PAD_MODE_PULL, GST_SCHEDULING_FLAG_SEEKABLE);
  gst_query_unref (query);
  return gst_pad_activate_mode (pad, pull ? GST_PAD_MODE_PULL : GST_PAD_MODE_PUSH, TRUE);
}

static gboolean
activate_any_mode (GstPad * pad, GstObject * parent, GstPadMode mode, gboolean active)
{
  return spegPadActivate (speg_pad_handle (pad), active);
}

void
speg_pad_prefer_pull (GstPad * pad)
{
  gst_pad_set_activate_function (pad, activate_pulling);
  gst_pad_set_activatemode_function (pad, activate_any_mode);
}

GstElement *
speg_top_level (GstElement * element)
{
  GstObject *top = gst_object_ref (element), *parent;
  while ((parent = gst_object_get_parent (top))) {
    gst_object_unref (top);
    top = parent;
  }
  return GST_ELEMENT (top);
}

char *
speg_enclosing_uri (GstElement * element)
{
  char *uri = NULL;
  GstObject *bin = gst_object_get_parent (GST_OBJECT (element));
  while (bin) {
    GParamSpec *spec = g_object_class_find_property (G_OBJECT_GET_CLASS (bin), "uri");
    GstObject *outer = NULL;
    if (spec && spec->value_type == G_TYPE_STRING)
      g_object_get (bin, "uri", &uri, NULL);
    else
      outer = gst_object_get_parent (bin);
    gst_object_unref (bin);
    bin = outer;
  }
  return uri;
}

gboolean
speg_rests_in_pause (GstElement * element)
{
  GST_OBJECT_LOCK (element);
  gboolean rests = GST_STATE (element) == GST_STATE_PAUSED && GST_STATE_TARGET (element) == GST_STATE_PAUSED &&
      GST_STATE_PENDING (element) == GST_STATE_VOID_PENDING;
  GST_OBJECT_UNLOCK (element);
  return rests;
}

static gint
compare_synced_sink (gconstpointer item, gconstpointer data)
{
  GstElement *element = g_value_get_object (item);
  GParamSpec *spec = g_object_class_find_property (G_OBJECT_GET_CLASS (element), "sync");
  gboolean sync = FALSE;
  if (!GST_IS_BIN (element) && GST_OBJECT_FLAG_IS_SET (element, GST_ELEMENT_FLAG_SINK) && spec &&
      spec->value_type == G_TYPE_BOOLEAN)
    g_object_get (element, "sync", &sync, NULL);
  return !sync;
}

gboolean
speg_has_synced_sink (GstElement * element)
{
  if (!GST_IS_BIN (element))
    return FALSE;
  GValue sink = G_VALUE_INIT;
  GstIterator *children = gst_bin_iterate_recurse (GST_BIN (element));
  gboolean found = gst_iterator_find_custom (children, compare_synced_sink, &sink, NULL);
  gst_iterator_free (children);
  if (found)
    g_value_unset (&sink);
  return found;
}

/* Whether a pad that an autoplugger offers gives out what element does. The
 * autoplugger wraps it in a ghost pad, and may put a capsfilter before that. */
static gboolean
comes_from (GstPad * pad, GstElement * element)
{
  GstPad *real = GST_IS_GHOST_PAD (pad) ? gst_ghost_pad_get_target (GST_GHOST_PAD (pad)) : gst_object_ref (pad);
  GstElement *owner = real ? gst_pad_get_parent_element (real) : NULL;
  gboolean found = owner == element;
  if (owner && g_str_equal (G_OBJECT_TYPE_NAME (owner), "GstCapsFilter")) {
    GstPad *sink = gst_element_get_static_pad (owner, "sink");
    GstPad *peer = gst_pad_get_peer (sink);
    found = peer && gst_object_has_as_parent (GST_OBJECT (peer), GST_OBJECT (element));
    gst_clear_object (&peer);
    gst_object_unref (sink);
  }
  gst_clear_object (&owner);
  gst_clear_object (&real);
  return found;
}

/* GstAutoplugSelectResult has no public header. */
enum { AUTOPLUG_TRY = 0, AUTOPLUG_SKIP = 2 };

static gint
skip_parser (GstElement * bin, GstPad * pad, GstCaps * caps, GstElementFactory * factory, GstElement * element)
{
  return gst_element_factory_list_is_type (factory, GST_ELEMENT_FACTORY_TYPE_PARSER) &&
      comes_from (pad, element) ? AUTOPLUG_SKIP : AUTOPLUG_TRY;
}

void
speg_skip_parsers_after (GstElement * element)
{
  GstObject *bin = gst_object_get_parent (GST_OBJECT (element));
  if (bin && g_signal_lookup ("autoplug-select", G_OBJECT_TYPE (bin)) &&
      !g_object_get_qdata (G_OBJECT (element), skips_parsers_quark ())) {
    g_object_set_qdata (G_OBJECT (element), skips_parsers_quark (), element);
    g_signal_connect_object (bin, "autoplug-select", G_CALLBACK (skip_parser), element, 0);
  }
  gst_clear_object (&bin);
}
