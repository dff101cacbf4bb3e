/* Trampolines from GObject and GStreamer into Go. */
#include "gstutil.h"
#include "_cgo_export.h"

static G_DEFINE_QUARK (speg-handle, handle)

static void
release_handle (gpointer handle)
{
  spegReleaseHandle ((guintptr) handle);
}

guintptr
speg_element_handle (gpointer element)
{
  return (guintptr) g_object_get_qdata (element, handle_quark ());
}

void
speg_element_set_handle (gpointer element, guintptr handle)
{
  g_object_set_qdata_full (element, handle_quark (), (gpointer) handle, release_handle);
}

/* Our types are never derived from, so the parent of an instance's class is
 * the class to chain up to. */
static GstElementClass *
parent_class (GstElement * element)
{
  return g_type_class_peek_parent (G_OBJECT_GET_CLASS (element));
}

GstStateChangeReturn
speg_parent_change_state (GstElement * element, GstStateChange transition)
{
  return parent_class (element)->change_state (element, transition);
}

GstPad *
speg_parent_request_pad (GstElement * element, GstPadTemplate * templ, char *name, GstCaps * caps)
{
  GstElementClass *parent = parent_class (element);
  return parent->request_new_pad ? parent->request_new_pad (element, templ, name, caps) : NULL;
}

void
speg_parent_release_pad (GstElement * element, GstPad * pad)
{
  GstElementClass *parent = parent_class (element);
  if (parent->release_pad)
    parent->release_pad (element, pad);
  else
    gst_element_remove_pad (element, pad);
}

static void
set_property (GObject * object, guint id, const GValue * value, GParamSpec * spec)
{
  spegSetProperty (speg_element_handle (object), id, (GValue *) value);
}

static void
get_property (GObject * object, guint id, GValue * value, GParamSpec * spec)
{
  spegGetProperty (speg_element_handle (object), id, value);
}

static GstStateChangeReturn
change_state (GstElement * element, GstStateChange transition)
{
  return spegChangeState (speg_element_handle (element), transition);
}

static GstPad *
request_pad (GstElement * element, GstPadTemplate * templ, const gchar * name, const GstCaps * caps)
{
  return spegRequestPad (speg_element_handle (element), templ, (char *) name, (GstCaps *) caps);
}

static void
release_pad (GstElement * element, GstPad * pad)
{
  spegReleasePad (speg_element_handle (element), pad);
}

static void
class_init (gpointer klass, gpointer handle)
{
  G_OBJECT_CLASS (klass)->set_property = set_property;
  G_OBJECT_CLASS (klass)->get_property = get_property;
  GST_ELEMENT_CLASS (klass)->change_state = change_state;
  GST_ELEMENT_CLASS (klass)->request_new_pad = request_pad;
  GST_ELEMENT_CLASS (klass)->release_pad = release_pad;
  spegClassInit ((guintptr) handle, klass);
}

static void
instance_init (GTypeInstance * instance, gpointer klass)
{
  gpointer handle = g_type_get_qdata (G_TYPE_FROM_CLASS (klass), handle_quark ());
  spegInstanceInit ((guintptr) handle, (GstElement *) instance);
}

GType
speg_register_type (GType parent, const char *name, guintptr handle)
{
  GTypeQuery query;
  g_type_query (parent, &query);
  GTypeInfo info = {
    .class_size = query.class_size,
    .class_init = class_init,
    .class_data = (gpointer) handle,
    .instance_size = query.instance_size,
    .instance_init = instance_init,
  };
  GType type = g_type_register_static (parent, name, &info, 0);
  g_type_set_qdata (type, handle_quark (), (gpointer) handle);
  return type;
}

guintptr
speg_pad_handle (GstPad * pad)
{
  return (guintptr) GST_PAD_ELEMENT_PRIVATE (pad);
}

static GstFlowReturn
pad_chain (GstPad * pad, GstObject * parent, GstBuffer * buffer)
{
  return spegPadChain (speg_pad_handle (pad), buffer);
}

static gboolean
pad_event (GstPad * pad, GstObject * parent, GstEvent * event)
{
  return spegPadEvent (speg_pad_handle (pad), event);
}

static gboolean
pad_query (GstPad * pad, GstObject * parent, GstQuery * query)
{
  return spegPadQuery (speg_pad_handle (pad), query);
}

static gboolean
pad_activate_mode (GstPad * pad, GstObject * parent, GstPadMode mode, gboolean active)
{
  return mode == GST_PAD_MODE_PUSH && spegPadActivate (speg_pad_handle (pad), active);
}

static void
pad_task (gpointer pad)
{
  spegPadTask (speg_pad_handle (pad));
}

void
speg_pad_bind (GstPad * pad, guintptr handle, int functions)
{
  gst_pad_set_element_private (pad, (gpointer) handle);
  g_object_set_qdata_full (G_OBJECT (pad), handle_quark (), (gpointer) handle, release_handle);
  if (functions & SPEG_PAD_CHAIN)
    gst_pad_set_chain_function (pad, pad_chain);
  if (functions & SPEG_PAD_EVENT)
    gst_pad_set_event_function (pad, pad_event);
  if (functions & SPEG_PAD_QUERY)
    gst_pad_set_query_function (pad, pad_query);
  if (functions & SPEG_PAD_ACTIVATE)
    gst_pad_set_activatemode_function (pad, pad_activate_mode);
}

gboolean
speg_pad_start_task (GstPad * pad)
{
  return gst_pad_start_task (pad, pad_task, pad, NULL);
}

static void
type_find (GstTypeFind * find, gpointer handle)
{
  spegTypeFind ((guintptr) handle, find);
}

gboolean
speg_register_type_finder (GstPlugin * plugin, char *name, guint rank, char *extensions, GstCaps * caps, guintptr handle)
{
  return gst_type_find_register (plugin, name, rank, type_find, extensions, caps, (gpointer) handle, release_handle);
}

gboolean
speg_plugin_init (GstPlugin * plugin)
{
  return spegPluginInit (plugin);
}
