package tests

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

var portsTaken atomic.Int32

// udpPorts returns the first of two loopback UDP ports in a row that were free a
// moment ago. They lie below those that the system hands out to senders.
func udpPorts(t *testing.T) int {
	t.Helper()
	for {
		port := 20000 + os.Getpid()%100*100 + 2*int(portsTaken.Add(1))
		require.Less(t, port, 32000, "no free ports")
		first, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		if err != nil {
			continue
		}
		second, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port + 1})
		first.Close()
		if err == nil {
			second.Close()
			return port
		}
	}
}

// awaitRTPReceiver starts launch/rtp-receive and waits until it listens.
func awaitRTPReceiver(t *testing.T, port int) (receiver *testkit.Process, out string) {
	t.Helper()
	out = filepath.Join(t.TempDir(), "what came.mkv")
	receiver = testkit.Start(t, testkit.Path("launch", "rtp-receive"), "127.0.0.1", strconv.Itoa(port), out)
	require.Eventually(t, func() bool {
		sockets, _ := os.ReadFile("/proc/net/udp")
		_, err := os.Stat(out)
		return err == nil && strings.Contains(string(sockets), fmt.Sprintf(":%04X ", port))
	}, testkit.Timeout, 10*time.Millisecond)
	return receiver, out
}

// startRTPReceiver returns the function that ends a recording and returns its path.
func startRTPReceiver(t *testing.T, port int) (finish func() string) {
	t.Helper()
	receiver, out := awaitRTPReceiver(t, port)
	return func() string {
		// The recording is complete once it stops growing for the receiver's latency.
		for size, since := 0, time.Now(); ; time.Sleep(1200 * time.Millisecond) {
			before := size
			if size = len(testkit.ReadFile(t, out)); size == before && size > 0 {
				break
			}
			require.Less(t, time.Since(since), testkit.Timeout, "nothing came: %s", receiver.Output())
		}
		receiver.Interrupt()
		receiver.Succeeds()
		return out
	}
}

func streamStarts(t *testing.T, path string) (starts []float64) {
	t.Helper()
	for _, text := range strings.Fields(testkit.Run(t, "ffprobe", "-v", "error", "-show_entries", "stream=start_time", "-of", "default=nw=1:nk=1", path)) {
		start, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		starts = append(starts, start)
	}
	return starts
}

// A loaded machine looks like a slow link, so detail and frames may go. With
// H.264 every picture that comes is still exact, which shows any corruption.
var rtpClip = testkit.Clip{Name: "clip.mp4", Codec: "libx264", Frames: 75, Options: "-preset veryfast"}

func TestRTPScriptsCarryVideoAndAudio(t *testing.T) {
	t.Parallel()
	for _, clip := range []testkit.Clip{
		{Name: "a clip.ts", Audio: "mp2", Frames: 30},
		{Name: "clip.m1v", Codec: "mpeg1video", Frames: 30},
		{Name: "clip.mkv", Codec: "libx265", Audio: "libopus", Frames: 30, Options: "-preset ultrafast -x265-params log-level=none"},
	} {
		t.Run(clip.Name, func(t *testing.T) {
			t.Parallel()
			source, port := clip.Make(t), udpPorts(t)
			finish := startRTPReceiver(t, port)
			assert.Empty(t, testkit.Run(t, testkit.Path("launch", "rtp-send"), source, "127.0.0.1", strconv.Itoa(port)))
			out := finish()
			sent := testkit.FrameSums(t, source)
			assert.True(t, slices.ContainsFunc(testkit.FrameSums(t, out), func(sum string) bool { return slices.Contains(sent, sum) }))
			if clip.Audio != "" {
				want, starts := streamStarts(t, source), streamStarts(t, out)
				require.Len(t, starts, 2)
				assert.InDelta(t, want[1]-want[0], starts[1]-starts[0], 0.04)
			}
		})
	}
}

func TestRTPReceiverOutlivesItsSender(t *testing.T) {
	t.Parallel()
	source, port := testkit.Clip{Frames: 12}.Make(t), udpPorts(t)
	finish := startRTPReceiver(t, port)
	// A receiver ignores a sender whose random first number is just behind it.
	for range 4 {
		testkit.Run(t, testkit.Path("launch", "rtp-send"), source, "127.0.0.1", strconv.Itoa(port))
	}
	assert.Greater(t, len(testkit.FrameSums(t, finish())), 12)
}

// sendThrough sends a file to launch/rtp-receive, with elements before and
// after the session, and returns what was recorded and the sender's log.
func sendThrough(t *testing.T, source, before, after string) (sums []string, log string) {
	t.Helper()
	port := udpPorts(t)
	finish := startRTPReceiver(t, port)
	log = testkit.StartLaunch(t, `--gst-debug=rtptfrc:6,rtprtxqueue:5 rtpbin name=rtp rtp-profile=avpf
		filesrc location=%s ! parsebin ! spegenc ! qosmap ! ppdrop ! rtpspegpay mtu=600 ! %s ! rtp.send_rtp_sink_0
		rtp.send_rtp_src_0 ! %s ! udpsink host=127.0.0.1 port=%d
		udpsrc address=127.0.0.1 port=%d ! rtp.recv_rtcp_sink_0`, source, before, after, port, port+1).Succeeds()
	return testkit.FrameSums(t, finish()), log
}

func TestRTPRepairsLossAndNeverCorrupts(t *testing.T) {
	t.Parallel()
	source := rtpClip.Make(t)
	const lossy = "netsim drop-probability=0.05 delay-probability=1 min-delay=20 max-delay=20 allow-reordering=false"
	// netsim does not pass on the sink's waiting, so something before it must pace.
	for sender, evidence := range map[string]string{
		"rtptfrc": `packets-resent:[1-9]`,
		"clocksync sync-to-first=true ! rtprtxqueue max-size-packets=1000": `found \d+`,
	} {
		t.Run(strings.Fields(sender)[0], func(t *testing.T) {
			t.Parallel()
			got, log := sendThrough(t, source, sender, lossy)
			assert.True(t, regexp.MustCompile(evidence).MatchString(log), "nothing was sent again")
			assert.NotEmpty(t, got)
			assert.Subset(t, testkit.FrameSums(t, source), got)
		})
	}
}

func TestRTPThinsTheStreamForASlowLink(t *testing.T) {
	t.Parallel()
	source := testkit.Clip{Frames: 100, Options: "-vf noise=alls=20:allf=t -b:v 1M"}.Make(t)
	got, log := sendThrough(t, source, "rtptfrc", "netsim max-kbps=400 max-bucket-size=200 delay-probability=1 min-delay=20 max-delay=20")
	assert.NotEmpty(t, got)
	assert.True(t, regexp.MustCompile(`target-bitrate:[1-9]`).MatchString(log), "ppdrop was never steered")
}

func TestRTPSenderHearsPlainReceiverReports(t *testing.T) {
	t.Parallel()
	_, log := sendThrough(t, rtpClip.Make(t), "rtptfrc transport-cc=false", "identity")
	assert.Contains(t, log, "feedback:true")
}

func TestRTPReceiverCanBeInterruptedBeforeAnythingCame(t *testing.T) {
	t.Parallel()
	receiver, out := awaitRTPReceiver(t, udpPorts(t))
	receiver.Interrupt()
	assert.Contains(t, receiver.Fails(), "nothing came")
	assert.NoFileExists(t, out)
}

func TestRTPScriptsNameWhatIsWrong(t *testing.T) {
	t.Parallel()
	send, receive := testkit.Path("launch", "rtp-send"), testkit.Path("launch", "rtp-receive")
	assert.Contains(t, testkit.Start(t, send).Fails(), "FILE HOST PORT")
	assert.Contains(t, testkit.Start(t, send, "missing.ts", "127.0.0.1", "5004").Fails(), "missing.ts")
	assert.Contains(t, testkit.Start(t, receive, "127.0.0.1", "video").Fails(), "port must be a number")
}
