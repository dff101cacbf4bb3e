package tests

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

func TestAStoreKeepsTheOrientation(t *testing.T) {
	t.Parallel()
	clip, dir := testkit.Clip{Name: "clip.mp4", Codec: "libx264", Frames: 5}.Make(t), t.TempDir()
	testkit.Launch(t, "filesrc location=%s ! parsebin ! taginject tags=image-orientation=rotate-90 ! spegenc ! spegsink location=%s/a.speg", clip, dir)
	output := testkit.Launch(t, "-v spegsrc location=%s/a.speg ! spegdec ! avdec_h264 ! videoflip video-direction=auto ! fakesink", dir)
	assert.Contains(t, output, "width=(int)144, height=(int)176")
}
