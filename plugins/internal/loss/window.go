package loss

import (
	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/window"
)

// WindowFields documents the fields of WindowStats.
const WindowFields = "sent-packets, sent-bytes, sent-frames, expired-packets, expired-bytes, expired-frames, window (present size, ns)"

// WindowStats returns a window's counts as fields of a stats structure.
func WindowStats(s window.Stats) gstutil.Fields {
	return gstutil.Fields{
		"sent-packets": uint64(s.SentPackets), "sent-bytes": uint64(s.SentBytes), "sent-frames": uint64(s.SentFrames),
		"expired-packets": uint64(s.ExpiredPackets), "expired-bytes": uint64(s.ExpiredBytes),
		"expired-frames": uint64(s.ExpiredFrames), "window": s.Size,
	}
}
