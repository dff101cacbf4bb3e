//go:build soak

package soak

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/testkit"
	"github.com/gst-speg/gst-speg/plugins"
)

const clipLength = 4 * time.Second

func TestMain(m *testing.M) {
	// Caps and pad templates are left out: classes keep theirs for ever.
	os.Setenv("GST_TRACERS", `leaks(filters="GstElement,GstPad,GstBuffer,GstBufferList,GstMemory,GstEvent,GstQuery,GstMessage,GstTask")`)
	if err := plugins.Register(); err != nil {
		panic(err)
	}
	os.Unsetenv("GST_TRACERS")
	goleak.VerifyTestMain(m)
}

// pipelines returns pipelines that between them have every element.
func pipelines(t *testing.T) map[string]string {
	small := testkit.Clip{Size: "64x48", Frames: 100, Options: "-b:v 100k"}
	video := "filesrc location=" + small.Make(t)
	small.Name, small.Codec = "clip.h264", "libx264"
	h264 := "filesrc location=" + small.Make(t)
	small.Name, small.Codec, small.Audio = "clip.mkv", "", "mp2"
	movie, dir := small.Make(t), t.TempDir()
	packets, store := filepath.Join(dir, "packets"), filepath.Join(dir, "clip.speg")
	testkit.Launch(t, "%s ! spegenc ! filesink location=%s", video, packets)
	testkit.Run(t, testkit.Speg(t), "pack", movie, store)
	list := filepath.Join(dir, "cut.m3u")
	small.Codec, small.Audio = "libx264", "aac"
	testkit.Run(t, testkit.Speg(t), "pack", small.Make(t), filepath.Join(dir, "other.speg"))
	require.NoError(t, os.WriteFile(list, []byte("clip.speg#t=0.1,2\nother.speg#t=1,3\n"), 0o600))
	const adapt, sink = "qosmap name=map ! ppdrop name=drop ! ppwindow name=window", " ! fakesink sync=true"
	return map[string]string{
		"chain": video + " ! spegenc ! " + adapt + " ! spegdec name=dec" + sink,
		"saved": "filesrc location=" + packets + " ! queue ! " + adapt + " ! spegdec name=dec" + sink,
		"h264":  h264 + " ! h264parse ! spegenc ! " + adapt + " ! spegdec name=dec" + sink,
		"shape": video + " ! spegshape name=shape bitrate=60000" + sink,
		"mux":   video + " ! spegenc ! spegmux ! " + adapt + " ! spegdemux ! spegdec name=dec" + sink,
		"rtp":   video + " ! spegenc ! rtpspegpay ! rtpspegdepay ! spegdec name=dec" + sink,
		"tfrc":  video + " ! spegenc ! ppdrop name=drop ! rtpspegpay ! rtptfrc name=tfrc" + sink,
		"parse": "filesrc location=" + store + " ! spegstoreparse ! spegdemux ! spegdec name=dec" + sink,
		"store": "spegsrc name=store location=" + store + " ! spegdemux ! spegdec name=dec" + sink,
		"list": "spegsrc name=store location=" + list + " ! spegdemux name=d  d.video_0 ! queue ! spegdec name=dec ! spegmixedvideodec" + sink +
			" d.audio_0 ! queue max-size-time=0 max-size-buffers=0 ! spegmixedaudiodec" + sink,
		"serve":  video + " ! spegenc ! ppserversink name=server port=0",
		"record": video + " ! spegenc ! spegsink overwrite=true location=" + filepath.Join(dir, "recorded.speg"),
	}
}

// forEachPipeline runs f on each, and requires that it leaves nothing behind.
func forEachPipeline(t *testing.T, f func(t *testing.T, description string, random *rand.Rand)) {
	for name, description := range pipelines(t) {
		t.Run(name, func(t *testing.T) {
			defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
			before := gsttest.LiveObjects(t)
			hang := time.AfterFunc(10*time.Minute, func() { panic(t.Name() + " hangs") })
			defer hang.Stop()
			f(t, description, rand.New(rand.NewPCG(1, 2)))
			time.Sleep(time.Second) // for GStreamer's thread pool to let go of its tasks
			assert.Equal(t, before, gsttest.LiveObjects(t))
		})
	}
}

func launch(t *testing.T, description string) *gstutil.Pipeline {
	p, err := gstutil.Launch(description)
	require.NoError(t, err)
	return p
}

func requireHealthy(t *testing.T, p *gstutil.Pipeline) {
	t.Helper()
	failure, failed := p.Pop(0, gstutil.MessageError)
	require.False(t, failed, "%+v", failure)
}

func settle(t *testing.T, p *gstutil.Pipeline) {
	t.Helper()
	result := p.AwaitState(gsttest.Timeout)
	if result != gstutil.StateSuccess {
		failure, _ := p.Pop(time.Second, gstutil.MessageError)
		t.Fatalf("the state change gave %d: %+v", result, failure)
	}
	requireHealthy(t, p)
}

func nap(random *rand.Rand, most time.Duration) {
	time.Sleep(time.Duration(random.Int64N(int64(most))))
}

func TestThousandCyclesOfCreatePlayAndDestroy(t *testing.T) {
	forEachPipeline(t, func(t *testing.T, description string, random *rand.Rand) {
		for cycle := range 1000 {
			func() {
				p := launch(t, description)
				defer p.Close()
				require.NotEqual(t, gstutil.StateFailure, p.SetState(gstutil.StatePlaying))
				if cycle%2 == 0 { // the others end while they start
					settle(t, p)
				}
				nap(random, 3*time.Millisecond)
				requireHealthy(t, p)
			}()
		}
	})
}

// settings are values to try, by element and property.
var settings = map[string]map[string][]any{
	"map":    {"policy": {"auto", "keep-motion", "keep-detail"}, "window": {1, 8, 64}, "order": {"even", "distortion"}, "temporal-utility": {"30:1,5:0", ""}},
	"drop":   {"threshold": {0, 7, 15}, "bitrate": {0, 20_000, 1_000_000}},
	"window": {"max-window": {time.Millisecond, time.Second}, "latency": {time.Millisecond, time.Second}},
	"dec":    {"fill": {true, false}},
	"shape":  {"bitrate": {0, 20_000, 80_000}, "quantizer": {0, 7, 31}, "policy": {"auto", "keep-detail"}},
	"store":  {"bitrate": {0, 50_000}, "policy": {"auto", "keep-detail"}},
	"tfrc":   {"max-bitrate": {0, 200_000}},
	"server": {"max-clients": {1, 100}},
}

func meddle(t *testing.T, p *gstutil.Pipeline, random *rand.Rand) {
	for name, properties := range settings {
		if element := p.Child(name); element != nil {
			element.ReadStats()
			for property, values := range properties {
				assert.NoError(t, element.Set(property, values[random.IntN(len(values))]))
			}
		}
	}
	p.Ask().Position()
	p.Ask().Duration(gstutil.FormatTime)
	p.Ask().Latency()
}

func TestStormOfSeeksStatesAndProperties(t *testing.T) {
	forEachPipeline(t, func(t *testing.T, description string, random *rand.Rand) {
		p := launch(t, description)
		defer p.Close()
		var meddler sync.WaitGroup
		defer meddler.Wait()
		done := make(chan struct{})
		defer close(done)
		meddler.Go(func() {
			for random := rand.New(rand.NewPCG(3, 4)); ; meddle(t, p, random) {
				select {
				case <-done:
					return
				case <-time.After(2 * time.Millisecond):
				}
			}
		})
		for range 200 {
			p.SetState(gstutil.StatePaused + gstutil.State(random.IntN(2)))
			settle(t, p)
			for range 5 {
				flags := []gstutil.SeekFlags{0, gstutil.SeekAccurate, gstutil.SeekKeyUnit}[random.IntN(3)]
				seek := gstutil.SeekTo(time.Duration(random.Int64N(int64(clipLength*5/4))), gstutil.SeekFlush|flags)
				seek.Rate = []float64{1, 1, 0.5, 8}[random.IntN(4)]
				p.SendEvent(gstutil.NewSeekEvent(seek))
				nap(random, 3*time.Millisecond)
			}
			settle(t, p)
		}
	})
}

func TestViewersThatVanish(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	p := launch(t, "videotestsrc is-live=true ! video/x-raw,width=64,height=48 ! x264enc tune=zerolatency key-int-max=5 ! h264parse"+
		" ! spegenc ! ppserversink name=server port=0")
	defer p.Close()
	p.SetState(gstutil.StatePlaying)
	settle(t, p)
	server := p.Child("server")
	for i := range int64(300) {
		response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%v/", server.Get("current-port")))
		require.NoError(t, err)
		_, err = io.CopyN(io.Discard, response.Body, i%3*100)
		require.NoError(t, err)
		response.Body.Close()
	}
	assert.Eventually(t, func() bool { return server.ReadStats().Int("num-clients") == 0 }, gsttest.Timeout, 10*time.Millisecond)
	requireHealthy(t, p)
}
