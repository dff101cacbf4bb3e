/* Declarations shared by the RTP files. */
#pragma once

#include <gst/rtp/rtp.h>

#include "gstutil.h"

void speg_payloader_class_init (GstRTPBasePayloadClass * klass);
gboolean speg_payloader_parent_event (GstRTPBasePayload * self, GstEvent * event);

void speg_depayloader_class_init (GstRTPBaseDepayloadClass * klass);
gboolean speg_depayloader_parent_event (GstRTPBaseDepayload * self, GstEvent * event);

GObject *speg_find_rtp_session (GstPad * src);
gulong speg_watch_reports (GObject * session, guintptr handle);
