package coded

import "github.com/gst-speg/gst-speg/gstutil"

// MixedVideo and MixedAudio are the caps of a stream whose codec changes from
// clip to clip. The field "caps" holds those of the moment.
const (
	MixedVideo gstutil.Caps = "video/x-speg-mixed"
	MixedAudio gstutil.Caps = "audio/x-speg-mixed"
)

// The fields by which a packet stream's caps announce such streams.
const (
	MixedVideoField = "mixed-video"
	MixedAudioField = "mixed-audio"
)

// Wrap returns a stream's caps inside mixed ones.
func Wrap(mixed, caps gstutil.Caps) gstutil.Caps {
	return mixed.With(gstutil.Fields{"caps": string(caps)})
}
