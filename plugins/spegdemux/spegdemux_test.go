package spegdemux

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/plugins/spegmux"
)

func save(t *testing.T, streams ...[]packet.Frame) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "in.spg")
	require.NoError(t, os.WriteFile(path, packettest.Bytes(packettest.Packets(packettest.Interleave(streams...))), 0o600))
	return path
}

func launch(t *testing.T, format string, args ...any) *gstutil.Pipeline {
	t.Helper()
	return gsttest.Launch(t, fmt.Sprintf(format, args...), Class, spegmux.Class)
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func TestAudioAndVideoComeBackAsTheyWent(t *testing.T) {
	video := save(t, packettest.Video{Count: 60, Pattern: "IPP"}.Frames())
	for _, encoder := range []string{"avenc_mp2", "avenc_ac3", "avenc_aac", "opusenc", "vorbisenc"} {
		dir := t.TempDir()
		p := launch(t, `spegmux name=m ! spegdemux name=d  filesrc location=%s ! m.video_0  filesrc location=%[1]s ! m.video_1
			audiotestsrc num-buffers=80 ! audio/x-raw,rate=48000 ! audioconvert ! %s ! tee name=t ! queue ! m.audio_0
			t. ! queue ! decodebin ! filesink async=false location=%[3]s/want  d.audio_0 ! queue ! decodebin ! filesink async=false location=%[3]s/got
			d.video_0 ! queue ! filesink location=%[3]s/v0  d.video_1 ! queue ! filesink location=%[3]s/v1`, video, encoder, dir)
		require.NoError(t, p.Run(t.Context()), encoder)
		p.SetState(gstutil.StateNull)
		want, got := read(t, dir+"/want"), read(t, dir+"/got")
		assert.InEpsilon(t, len(want), len(got), 0.02, encoder)
		if encoder == "avenc_mp2" { // the others add noise, or trim by metadata
			assert.Equal(t, want, got)
		}
		assert.Equal(t, read(t, dir+"/v0"), read(t, dir+"/v1"))
		assert.InEpsilon(t, len(read(t, video)), len(read(t, dir+"/v1")), 0.01)
	}
}

func TestOneStreamLinkedByHand(t *testing.T) {
	in, out := save(t, packettest.Video{Count: 30, Pattern: "IPP"}.Frames()), filepath.Join(t.TempDir(), "out")
	p := launch(t, "filesrc location=%s ! video/x-speg,streams=1 ! spegdemux ! filesink location=%s", in, out)
	require.NoError(t, p.Run(t.Context()))
	assert.Equal(t, read(t, in), read(t, out))
}

func TestSilentStreamDoesNotStallPreroll(t *testing.T) {
	path := save(t, packettest.Video{Count: 600, Bitrate: 50_000, Streams: 2}.Frames(), packettest.Audio(1, time.Second))
	p := launch(t, "filesrc location=%s ! spegdemux name=d  d.video_0 ! queue ! fakesink  d.audio_0 ! queue ! fakesink", path)
	p.SetState(gstutil.StatePaused)
	require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
	require.True(t, p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(8*time.Second, gstutil.SeekFlush))))
	require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
	// The sink can preroll on a gap before it is counted.
	assert.Eventually(t, func() bool { return p.Child("d").ReadStats().Int("gaps") > 0 }, gsttest.Timeout, time.Millisecond)
}

func TestSeekThroughMuxAndDemux(t *testing.T) {
	p := launch(t, `spegmux name=m ! spegdemux name=d  filesrc location=%s ! spegdemux ! queue name=video ! m.video_0
		audiotestsrc ! avenc_mp2 ! m.audio_0  d.video_0 ! queue ! fakesink  d.audio_0 ! queue ! fakesink name=audio`,
		save(t, packettest.Video{Count: 900, Bitrate: 50_000}.Frames()))
	// Between two links that are made late, a bin may start the source first.
	for _, name := range []string{"d", "m", "video"} {
		p.Child(name).SetState(gstutil.StatePaused)
	}
	p.SetState(gstutil.StatePaused)
	for _, to := range []time.Duration{8 * time.Second, time.Second, 5 * time.Second} {
		require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
		require.True(t, p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(to, gstutil.SeekFlush))))
		require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
		at, _ := p.Child("audio").Ask().Position()
		assert.InDelta(t, to, at, float64(40*time.Millisecond))
	}
}

func TestBadStreams(t *testing.T) {
	foreign := packettest.Audio(0, time.Second)
	foreign[0].Base().Description = &packet.Description{Codec: packet.Audio, Streams: 1, Caps: "image/svg+xml"}
	for want, frames := range map[string][]packet.Frame{
		"no audio format":            foreign,
		"before its first key frame": slices.Delete(packettest.Video{Count: 3, Pattern: "IPP"}.Frames(), 0, 1),
	} {
		assert.ErrorContains(t, launch(t, "filesrc location=%s ! spegdemux ! fakesink", save(t, frames)).Run(t.Context()), want)
	}
}
