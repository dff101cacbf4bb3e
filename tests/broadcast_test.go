package tests

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

// unhurried keeps a loaded machine from making anything expire, and fills a
// player's buffer at once.
const unhurried = "latency=30000000000 backlog=30000000000"

func awaitListener(t *testing.T, port int) {
	t.Helper()
	require.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", port))
		return err == nil && conn.Close() == nil
	}, testkit.Timeout, 10*time.Millisecond)
}

func TestStockTCPCarriesThePacketStream(t *testing.T) {
	t.Parallel()
	clip := testkit.Clip{}.Make(t)
	for _, sync := range []bool{false, true} {
		port, out := testkit.FreePort(t), filepath.Join(t.TempDir(), "out.m2v")
		receiver := testkit.StartLaunch(t, "-v tcpserversrc host=127.0.0.1 port=%d ! spegdec ! filesink location=%s", port, out)
		receiver.AwaitOutput("current-port")
		testkit.Launch(t, "filesrc location=%s ! spegenc ! qosmap ! ppwindow ! tcpclientsink host=127.0.0.1 port=%d sync=%v", clip, port, sync)
		receiver.Succeeds()
		assert.Equal(t, testkit.FrameSums(t, clip), testkit.FrameSums(t, out))
	}
}

// An edit list puts the key frame before the segment, where a sink clips.
func TestASinkGetsTheFramesBeforeTheSegment(t *testing.T) {
	t.Parallel()
	clip, dir := testkit.Clip{Name: "clip.mp4", Codec: "libx264", Frames: 20}.Make(t), t.TempDir()
	testkit.FFmpeg(t, "-ss", "0.2", "-i", clip, "-c", "copy", dir+"/cut.mp4")
	for _, window := range []string{"", "! ppwindow"} {
		testkit.Launch(t, "filesrc location=%s/cut.mp4 ! parsebin ! spegenc ! qosmap %s ! filesink location=%[1]s/packets", dir, window)
		testkit.Launch(t, "filesrc location=%s/packets ! spegdec ! h264parse ! matroskamux ! filesink location=%[1]s/out.mkv", dir)
		assert.Equal(t, testkit.FrameSums(t, clip), testkit.FrameSums(t, dir+"/out.mkv"))
	}
}

// SRT has no end of stream, and discards what comes late, so this asks only
// that good pictures get through.
func TestStockSRTCarriesThePacketStream(t *testing.T) {
	t.Parallel()
	clip, port, out := testkit.Clip{Frames: 100}.Make(t), testkit.FreePort(t), filepath.Join(t.TempDir(), "out.m2v")
	testkit.StartLaunch(t, "filesrc location=%s ! spegenc ! qosmap ! ppdrop ! srtsink uri=srt://127.0.0.1:%d?mode=listener", clip, port)
	testkit.Launch(t, "srtsrc uri=srt://127.0.0.1:%d latency=1000 num-buffers=100 ! spegdec ! filesink location=%s", port, out)
	got := testkit.FrameSums(t, out)
	require.Greater(t, len(got), 6)
	assert.Subset(t, testkit.FrameSums(t, clip), got[:6])
}

// The player keeps its default buffer. A tiny one can run empty and fill again
// just as preroll ends, and GstBin then loses the change to PLAYING.
func TestPlaybinPlaysABroadcastThroughARelay(t *testing.T) {
	t.Parallel()
	clip := testkit.Clip{Frames: 1500, Size: "64x64"}.Make(t)
	for _, player := range []string{"playbin", "playbin3"} {
		t.Run(player, func(t *testing.T) {
			t.Parallel()
			origin := testkit.FreePort(t)
			testkit.StartLaunch(t, "filesrc location=%s ! spegenc ! qosmap ! ppserversink port=%d %s", clip, origin, unhurried)
			awaitListener(t, origin)
			relay := testkit.FreePort(t)
			testkit.StartLaunch(t, "souphttpsrc location=http://127.0.0.1:%d/ ! ppserversink port=%d %s", origin, relay, unhurried)
			awaitListener(t, relay)
			p := testkit.Start(t, "gst-launch-1.0", "-v", player, fmt.Sprintf("uri=http://127.0.0.1:%d/?policy=keep-detail", relay),
				"flags=video", "video-sink=fakesink silent=false")
			if !assert.Eventually(t, func() bool { return strings.Count(p.Output(), "last-message = chain") >= 20 }, testkit.Timeout, 50*time.Millisecond) {
				t.Log(p.Output())
			}
		})
	}
}

func TestBroadcastAndWatch(t *testing.T) {
	for name, clip := range map[string]testkit.Clip{
		"mpeg2 with sound": {Name: "clip.ts", Audio: "mp2", Frames: 1500, Size: "64x64"},
		"mpeg2 with ADTS":  {Name: "clip.ts", Audio: "aac", Frames: 1500, Size: "64x64"},
		"mpeg2 with LATM":  {Name: "clip.ts", Audio: "aac", Frames: 1500, Size: "64x64", Options: "-mpegts_flags latm"},
		"mpeg2 with PCM":   {Name: "clip.mov", Audio: "pcm_s16le", Frames: 1500, Size: "64x64", Options: "-ar 8000"},
		"silent h264":      {Name: "clip.mp4", Codec: "libx264", Frames: 1500, Size: "64x64", Options: "-preset veryfast"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file, port, out := clip.Make(t), testkit.FreePort(t), filepath.Join(t.TempDir(), "out.mkv")
			testkit.Start(t, testkit.Path("launch", "broadcast"), file, strconv.Itoa(port))
			awaitListener(t, port)
			watch := testkit.Start(t, testkit.Path("launch", "watch"), fmt.Sprintf("http://127.0.0.1:%d/", port), out)
			require.Eventually(t, func() bool {
				info, err := os.Stat(out)
				return err == nil && info.Size() > 20_000
			}, testkit.Timeout, 20*time.Millisecond, watch.Output())
			watch.Interrupt()
			watch.Succeeds()

			got := testkit.FrameSums(t, out)
			require.Greater(t, len(got), 10)
			assert.Contains(t, testkit.FrameSums(t, file), got[0])
			streams := testkit.Run(t, "ffprobe", "-v", "error", "-show_entries", "stream=codec_type:format=duration", out)
			assert.NotContains(t, streams, "N/A", "the file was closed properly")
			assert.Equal(t, clip.Audio != "", strings.Contains(streams, "audio"))
		})
	}
}

func TestWatchRecordsPastALongSilenceOfEitherStream(t *testing.T) {
	t.Parallel()
	for _, lengths := range [][2]string{{"1", "25"}, {"25", "1"}} {
		dir := t.TempDir()
		testkit.FFmpeg(t, "-f", "lavfi", "-i", "testsrc2=size=64x64:duration="+lengths[0], "-f", "lavfi", "-i", "sine=duration="+lengths[1],
			"-c:v", "mpeg2video", "-c:a", "mp2", "-b:a", "32k", dir+"/in.mkv")
		testkit.StartLaunch(t, "filesrc location=%s/in.mkv ! parsebin name=in spegmux name=mux ! filesink location=%[1]s/packets "+
			"in. ! video/mpeg ! queue ! spegenc ! mux.video_0 in. ! audio/mpeg ! queue ! mux.audio_0", dir).Succeeds()
		server := httptest.NewServer(http.FileServer(http.Dir(dir)))
		testkit.Run(t, testkit.Path("launch", "watch"), server.URL+"/packets", dir+"/out.mkv")
		server.Close()
		assert.Equal(t, testkit.FrameSums(t, dir+"/in.mkv"), testkit.FrameSums(t, dir+"/out.mkv"))
	}
}

func TestBroadcastAndWatchExplainMistakes(t *testing.T) {
	t.Parallel()
	broadcast, watch := testkit.Path("launch", "broadcast"), testkit.Path("launch", "watch")
	assert.Contains(t, testkit.Start(t, broadcast).Fails(), "usage")
	assert.Contains(t, testkit.Start(t, broadcast, "/nonexistent", "8080").Fails(), "cannot read")
	assert.Contains(t, testkit.Start(t, broadcast, broadcast, "http").Fails(), "port must be")
	other := testkit.Clip{Name: "clip.mkv", Codec: "mpeg4", Audio: "mp2"}.Make(t)
	before := testkit.ReadFile(t, other)
	assert.Contains(t, testkit.Start(t, broadcast, other, strconv.Itoa(testkit.FreePort(t))).Fails(), "transcode it")
	assert.Contains(t, testkit.Start(t, watch, fmt.Sprint("http://127.0.0.1:", testkit.FreePort(t)), other).Fails(), "exists")
	assert.Equal(t, before, testkit.ReadFile(t, other))
	assert.Contains(t, testkit.Start(t, watch, "127.0.0.1:8080").Fails(), "http://")
}
