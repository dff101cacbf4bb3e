/* Declarations shared by the Go files. A guintptr "handle" is a cgo.Handle. */
#pragma once

#include <gst/gst.h>
#include <stdlib.h>
#include <string.h>

GType speg_register_type (GType parent, const char *name, guintptr handle);
guintptr speg_element_handle (gpointer element);
void speg_element_set_handle (gpointer element, guintptr handle);
GstStateChangeReturn speg_parent_change_state (GstElement * element, GstStateChange transition);
GstPad *speg_parent_request_pad (GstElement * element, GstPadTemplate * templ, char *name, GstCaps * caps);
void speg_parent_release_pad (GstElement * element, GstPad * pad);

enum { SPEG_PAD_CHAIN = 1, SPEG_PAD_EVENT = 2, SPEG_PAD_QUERY = 4, SPEG_PAD_ACTIVATE = 8 };
void speg_pad_bind (GstPad * pad, guintptr handle, int functions);
guintptr speg_pad_handle (GstPad * pad);
gboolean speg_pad_start_task (GstPad * pad);

gboolean speg_register_type_finder (GstPlugin * plugin, char *name, guint rank, char *extensions, GstCaps * caps, guintptr handle);
gboolean speg_plugin_init (GstPlugin * plugin);
