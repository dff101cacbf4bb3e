/* Plays a video at half its levels, changes the policy after a second, and
 * prints what was dropped.
 *
 *   cc policy.c -o policy $(pkg-config --cflags --libs gstreamer-1.0)
 *   ./policy FILE
 */
#include <gst/gst.h>

int
main (int argc, char **argv)
{
  gst_init (&argc, &argv);
  if (argc != 2) {
    g_printerr ("usage: %s FILE\n", argv[0]);
    return 2;
  }

  /* To watch, end with "videoconvert ! autovideosink" instead. */
  GError *error = NULL;
  GstElement *pipeline = gst_parse_launch ("filesrc name=file ! parsebin ! spegenc"
      " ! qosmap name=map policy=keep-motion window=8 ! ppdrop name=drop threshold=8"
      " ! spegdec ! decodebin ! fakesink sync=true", &error);
  if (error) {
    g_printerr ("%s\n", error->message);
    return 1;
  }
  GstElement *map = gst_bin_get_by_name (GST_BIN (pipeline), "map");
  GstElement *drop = gst_bin_get_by_name (GST_BIN (pipeline), "drop");
  gst_child_proxy_set (GST_CHILD_PROXY (pipeline), "file::location", argv[1], NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);

  GstBus *bus = gst_element_get_bus (pipeline);
  GstMessageType last = GST_MESSAGE_EOS | GST_MESSAGE_ERROR;
  GstMessage *message = gst_bus_timed_pop_filtered (bus, GST_SECOND, last);
  if (!message) {
    gst_util_set_object_arg (G_OBJECT (map), "policy", "keep-detail");
    g_print ("policy: keep-detail\n");
    message = gst_bus_timed_pop_filtered (bus, GST_CLOCK_TIME_NONE, last);
  }

  gboolean failed = GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR;
  if (failed) {
    gst_message_parse_error (message, &error, NULL);
    g_printerr ("%s\n", error->message);
    g_error_free (error);
  } else {
    GstStructure *stats;
    guint64 dropped = 0;
    g_object_get (drop, "stats", &stats, NULL);
    gst_structure_get_uint64 (stats, "dropped-packets", &dropped);
    g_print ("dropped packets: %" G_GUINT64_FORMAT "\n", dropped);
    gst_structure_free (stats);
  }

  gst_element_set_state (pipeline, GST_STATE_NULL);
  gst_message_unref (message);
  gst_object_unref (bus);
  gst_object_unref (drop);
  gst_object_unref (map);
  gst_object_unref (pipeline);
  return failed;
}
