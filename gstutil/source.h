/* What source.go and source.c share. */
#pragma once

#include "gstutil.h"

void speg_source_class_init (GstElementClass * klass);
void speg_source_add_uri_handler (GType type, char **protocols);
void speg_pad_prefer_pull (GstPad * pad);
GstElement *speg_top_level (GstElement * element);
char *speg_enclosing_uri (GstElement * element);
gboolean speg_rests_in_pause (GstElement * element);
gboolean speg_has_synced_sink (GstElement * element);
void speg_skip_parsers_after (GstElement * element);
