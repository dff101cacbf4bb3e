#!/usr/bin/python3
"""Plays a video at half its levels, changes the policy after a second, and
prints what was dropped.

usage: policy.py FILE
"""
import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst

Gst.init(None)
if len(sys.argv) != 2:
    sys.exit(__doc__)

# To watch, end with "videoconvert ! autovideosink" instead.
pipeline = Gst.parse_launch(
    "filesrc name=file ! parsebin ! spegenc"
    " ! qosmap name=map policy=keep-motion window=8 ! ppdrop name=drop threshold=8"
    " ! spegdec ! decodebin ! fakesink sync=true"
)
pipeline.get_by_name("file").set_property("location", sys.argv[1])
pipeline.set_state(Gst.State.PLAYING)

bus = pipeline.get_bus()
last = Gst.MessageType.EOS | Gst.MessageType.ERROR
message = bus.timed_pop_filtered(Gst.SECOND, last)
if message is None:
    Gst.util_set_object_arg(pipeline.get_by_name("map"), "policy", "keep-detail")
    print("policy: keep-detail")
    message = bus.timed_pop_filtered(Gst.CLOCK_TIME_NONE, last)

stats = pipeline.get_by_name("drop").get_property("stats")
pipeline.set_state(Gst.State.NULL)
if message.type == Gst.MessageType.ERROR:
    sys.exit(message.parse_error().gerror.message)
print("dropped packets:", stats.get_value("dropped-packets"))
