package ppserversink

import (
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

// patient keeps a loaded machine from making anything expire.
const patient = "port=0 latency=30000000000 backlog=30000000000"

func saved(t *testing.T, frames int) string {
	t.Helper()
	return flowtest.Save(t, packettest.Packets(flowtest.Mapped(packettest.Video{Count: frames}, policy.KeepMotion)))
}

// serve brings a pipeline with a sink named s to PAUSED, and returns its address.
func serve(t *testing.T, description string) (*gstutil.Pipeline, string) {
	t.Helper()
	p := gsttest.Launch(t, description+" name=s", Class)
	require.NotEqual(t, gstutil.StateFailure, p.SetState(gstutil.StatePaused))
	return p, fmt.Sprintf("http://127.0.0.1:%d/", p.Child("s").Get("current-port"))
}

func watch(t *testing.T, url string) io.Reader {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	response, err := new(http.Transport).RoundTrip(r)
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	require.Equal(t, "video/x-speg", response.Header.Get("Content-Type"))
	return response.Body
}

func wholeFrames(t *testing.T, body io.Reader) int {
	t.Helper()
	data, err := io.ReadAll(body)
	require.NoError(t, err)
	return flowtest.Whole(flowtest.Receive(t, flowtest.Parse(t, data)))
}

func TestServesAFileForItsLength(t *testing.T) {
	p, url := serve(t, fmt.Sprintf("filesrc location=%s ! ppserversink %s", saved(t, 30), patient))
	body := watch(t, url+"?policy=balanced")
	clients := p.Child("s").ReadStats()["clients"].([]any)
	require.Len(t, clients, 1)
	assert.Equal(t, "balanced", clients[0].(gstutil.Structure).Fields["policy"])

	p.SetState(gstutil.StatePlaying)
	assert.Equal(t, 30, wholeFrames(t, body))
	message, _ := p.Pop(gsttest.Timeout, gstutil.MessageEOS|gstutil.MessageError)
	assert.Equal(t, gstutil.MessageEOS, message.Type)
	assert.NotZero(t, p.Child("s").ReadStats()["sent-bytes"])
}

func TestRelay(t *testing.T) {
	origin, url := serve(t, fmt.Sprintf("filesrc location=%s ! ppserversink %s", saved(t, 90), patient))
	relay, url := serve(t, fmt.Sprintf(`souphttpsrc proxy="" location=%s ! ppserversink %s`, url, patient))
	body := watch(t, url)
	relay.SetState(gstutil.StatePlaying)
	require.Eventually(t, func() bool { return origin.Child("s").ReadStats().Int("num-clients") == 1 }, gsttest.Timeout, time.Millisecond)
	origin.SetState(gstutil.StatePlaying)
	assert.Equal(t, 90, wholeFrames(t, body))
}

func TestAFileIsHeldToRealTimeAndStopsAtOnce(t *testing.T) {
	p, url := serve(t, fmt.Sprintf("filesrc location=%s ! ppserversink port=0", saved(t, 3000)))
	body := watch(t, url)
	p.SetState(gstutil.StatePlaying)
	_, err := io.CopyN(io.Discard, body, 100_000)
	require.NoError(t, err)
	require.Equal(t, gstutil.StateSuccess, p.SetState(gstutil.StateNull))
	rest, _ := io.Copy(io.Discard, body)
	assert.Less(t, rest, int64(8e6), "of 12 MB")
	assert.Zero(t, p.Child("s").Get("current-port"))
}

func TestAPortInUseIsAClearError(t *testing.T) {
	first, _ := serve(t, "fakesrc num-buffers=0 ! ppserversink port=0")
	second := gsttest.Launch(t, fmt.Sprintf("fakesrc ! ppserversink port=%d", first.Child("s").Get("current-port")), Class)
	assert.ErrorContains(t, second.Run(t.Context()), "choose a free port")
}
