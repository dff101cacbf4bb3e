package plugins

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

const (
	period     = 40 * time.Millisecond
	frameBytes = 176 * 144 * 3 / 2
	// chain has every element between a coded stream and the same again.
	chain  = "spegenc ! qosmap ! ppdrop ! ppwindow ! spegdec"
	decode = "avdec_mpeg2video max-threads=1"
)

func launch(t *testing.T, format string, args ...any) *gstutil.Pipeline {
	t.Helper()
	require.NoError(t, Register())
	return gsttest.Launch(t, fmt.Sprintf(format, args...))
}

func settle(t *testing.T, p *gstutil.Pipeline) {
	t.Helper()
	result := p.AwaitState(gsttest.Timeout)
	failure, _ := p.Pop(0, gstutil.MessageError)
	require.Equal(t, gstutil.StateSuccess, result, "%+v", failure)
}

// output runs a pipeline that lacks its sink, and returns what comes out.
func output(t *testing.T, format string, args ...any) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out")
	require.NoError(t, launch(t, format+" ! filesink location=%s", append(args, path)...).Run(t.Context()))
	return testkit.ReadFile(t, path)
}

func save(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "saved")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

// sources returns ways to get the same 100 pictures through the elements, and those pictures.
func sources(t *testing.T) (map[string]string, []byte) {
	movie := testkit.Clip{Name: "clip.mov", Frames: 100}.Make(t)
	demuxed := "filesrc location=" + movie + " ! qtdemux ! mpegvideoparse ! "
	bare := save(t, output(t, "%s identity", demuxed))
	packets := save(t, output(t, "%s spegenc", demuxed))
	return map[string]string{
		"demuxer":      demuxed + chain,
		"bare video":   "filesrc location=" + bare + " ! " + chain,
		"saved stream": "filesrc location=" + packets + " ! qosmap ! ppdrop ! ppwindow ! spegdec",
		"decodebin":    "filesrc location=" + packets + " ! decodebin caps=video/mpeg",
		"spegshape":    demuxed + "spegshape",
		"muxed":        demuxed + "spegenc ! spegmux ! spegdemux ! spegdec",
	}, output(t, "%s"+decode, demuxed)
}

func TestSeekGivesExactlyThePicturesAskedFor(t *testing.T) {
	all, pictures := sources(t)
	delete(all, "muxed") // as with any muxer, the segment's stop is lost
	for name, source := range all {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "out")
			p := launch(t, "%s ! %s ! filesink location=%s", source, decode, path)
			require.NoError(t, p.Run(t.Context()))
			require.True(t, bytes.Equal(pictures, testkit.ReadFile(t, path)), "without a seek")
			duration, _ := p.Ask().Duration(gstutil.FormatTime)
			assert.InDelta(t, 100*period, duration, float64(5*period))
			for _, first := range []int{50, 0, 30, 90} {
				seek := gstutil.SeekTo(time.Duration(first)*period, gstutil.SeekFlush|gstutil.SeekAccurate)
				seek.Stop = seek.Start + 10*period
				require.True(t, p.SendEvent(gstutil.NewSeekEvent(seek)))
				require.NoError(t, p.Run(t.Context()))
				got := testkit.ReadFile(t, path)
				require.Equal(t, 10*frameBytes, len(got), "bytes from picture %d", first)
				assert.Equal(t, first*frameBytes, bytes.Index(pictures, got), "where the pictures are from")
			}
		})
	}
}

func TestStatesAndSeeksAtAnyMoment(t *testing.T) {
	all, _ := sources(t)
	for name, source := range all {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := launch(t, "%s ! fakesink sync=true", source)
			random := rand.New(rand.NewPCG(1, 2))
			for range 40 {
				p.SetState(gstutil.StatePaused + gstutil.State(random.IntN(2)))
				settle(t, p)
				for range random.IntN(3) {
					p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(time.Duration(random.IntN(100))*period, gstutil.SeekFlush)))
					time.Sleep(time.Duration(random.IntN(2000)) * time.Microsecond)
				}
				settle(t, p)
				// gst-launch's delayed links are made only once, so pads that come and go must stay.
				if name == "bare video" || name == "saved stream" {
					p.SetState(gstutil.StateNull + gstutil.State(random.IntN(2)))
				}
			}
		})
	}
}

func TestStreamThatChangesSizeAspectAndRatePlaysOn(t *testing.T) {
	joined := save(t, slices.Concat(
		testkit.ReadFile(t, testkit.Clip{Frames: 25}.Make(t)),
		testkit.ReadFile(t, testkit.Clip{Frames: 30, Rate: 30, Size: "320x240", Options: "-aspect 16:9"}.Make(t))))
	for _, middle := range []string{chain, "mpegvideoparse ! " + chain, "spegshape", "spegenc ! rtpspegpay ! rtpspegdepay ! spegdec"} {
		pictures := output(t, "filesrc location=%s ! %s ! %s", joined, middle, decode)
		assert.Equal(t, 25*frameBytes+30*320*240*3/2, len(pictures), middle)
	}
}

func TestLiveChainReportsItsLatency(t *testing.T) {
	require.NoError(t, Register())
	h := gsttest.New(t, "spegenc ! qosmap window=1 ! ppdrop ! ppwindow latency=300000000 ! spegdec")
	latency, ok := h.Downstream().Latency()
	require.True(t, ok)
	assert.True(t, latency.Live)
	assert.GreaterOrEqual(t, latency.Min, 300*time.Millisecond)
}
