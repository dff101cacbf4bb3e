package broadcast

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

var config = Config{MaxViewers: 10, Latency: time.Second, Backlog: 2 * time.Second}

func clip(seconds int) []packet.Frame {
	return flowtest.Mapped(packettest.Video{Count: 30 * seconds}, policy.KeepMotion)
}

// watcher is a viewer behind a simulated link.
type watcher struct {
	policy *policy.Name
	joins  time.Duration
	// bitrate gives the link's rate at a time.
	bitrate func(now time.Duration) int

	*Viewer
	flowtest.Receiver
	released []time.Duration
	credit   int
}

func steady(bitrate int) func(time.Duration) int { return func(time.Duration) int { return bitrate } }

// simulate publishes frames in real time, and returns the most that the hub held.
func simulate(t *testing.T, frames []packet.Frame, watchers ...*watcher) (peak int) {
	t.Helper()
	const tick = 10 * time.Millisecond
	var hub Hub
	hub.Configure(config)
	for now, end := time.Duration(0), frames[len(frames)-1].Base().DTS+2*config.Latency; now < end; now += tick {
		for len(frames) > 0 && frames[0].Base().DTS <= now {
			hub.Publish(now, frames[0])
			if frames = frames[1:]; len(frames) == 0 {
				hub.End(now)
			}
		}
		peak = max(peak, hub.source.bytes)
		for _, w := range watchers {
			if now == w.joins {
				var err error
				w.Viewer, err = hub.Join(w.policy)
				require.NoError(t, err)
			}
			if w.credit = min(w.credit, 0) + w.bitrate(now)/8/int(time.Second/tick); now >= w.joins && w.credit > 0 {
				w.receive(t, now)
			}
		}
	}
	return peak
}

func (w *watcher) receive(t *testing.T, now time.Duration) {
	t.Helper()
	w.Update(now)
	for w.credit > 0 {
		p, ok := w.Next(now)
		if !ok {
			return
		}
		w.credit -= p.Size()
		for range w.Push(t, p) {
			w.released = append(w.released, now)
		}
	}
}

func TestEachViewerGetsWhatItsLinkCarries(t *testing.T) {
	fast, slow, stalled := &watcher{bitrate: steady(10e6)}, &watcher{bitrate: steady(500_000)}, &watcher{bitrate: steady(0)}
	peak := simulate(t, clip(30), fast, slow, stalled)
	assert.Equal(t, 900, flowtest.Whole(fast.Frames))
	assert.Equal(t, 900, len(slow.Frames))
	assert.InEpsilon(t, 30*500_000/8, slow.Stats().SentBytes, 0.1)
	assert.Less(t, peak, 400_000, "the hub holds about 3 s")
}

func TestAViewerChoosesAPolicy(t *testing.T) {
	keepDetail := policy.KeepDetail
	w, other := &watcher{bitrate: steady(500_000), policy: &keepDetail, joins: 3 * time.Second}, &watcher{bitrate: steady(500_000)}
	simulate(t, clip(20), w, other)
	assert.Less(t, len(w.Frames), 300)
	assert.Greater(t, flowtest.Whole(w.Frames), len(w.Frames)*2/3)
	assert.Equal(t, 600, len(other.Frames))
	w.Leave()
	assert.Empty(t, w.hub.policies)
}

func TestALateViewerStartsAtOnceWithAKeyFrameAndSound(t *testing.T) {
	video := flowtest.Mapped(packettest.Video{Count: 300, Streams: 2}, policy.KeepMotion)
	w := &watcher{bitrate: steady(100e6), joins: 5500 * time.Millisecond}
	simulate(t, packettest.Interleave(video, packettest.Audio(1, 10*time.Second)), w)
	seen := map[uint8]bool{}
	for i, f := range w.Frames {
		if !seen[f.Stream] {
			seen[f.Stream] = true
			assert.True(t, f.Base().Key)
			assert.NotNil(t, f.Base().Description)
			assert.InDelta(t, 3.5, f.Base().DTS.Seconds(), 0.05)
			assert.Less(t, w.released[i]-w.joins, 100*time.Millisecond)
		}
	}
	assert.Len(t, seen, 2)
}

func TestTheFirstPacketIsTheEarliestKeyFrame(t *testing.T) {
	var hub Hub
	hub.Configure(config)
	video := flowtest.Mapped(packettest.Video{Count: 50, Streams: 2}, policy.KeepMotion)
	for _, f := range packettest.Interleave(video, packettest.Audio(1, time.Second)) {
		hub.Publish(0, f)
	}
	v, err := hub.Join(nil)
	require.NoError(t, err)
	v.Update(0)
	p, _ := v.Next(0)
	assert.Equal(t, video[0].Base().Description, p.Description)
	assert.Zero(t, p.Frame)
}

func TestABacklogThatCameInABurstBecomesACushionAtOnce(t *testing.T) {
	frames := clip(10)
	var hub Hub
	hub.Configure(config)
	viewer, err := hub.Join(nil)
	require.NoError(t, err)
	w := &watcher{Viewer: viewer}
	for now := time.Duration(0); len(frames) > 0; now += 10 * time.Millisecond {
		for ; len(frames) > 0 && frames[0].Base().DTS <= now+config.Backlog; frames = frames[1:] {
			hub.Publish(now, frames[0])
		}
		w.credit = min(w.credit, 0) + 500_000/8/100
		w.receive(t, now)
	}
	require.Greater(t, len(w.Frames), 90)
	assert.Less(t, w.released[0], 700*time.Millisecond)
	assert.Less(t, w.released[90], w.Frames[90].Base().DTS)
}

func TestAViewerIsBackAtOnceAfterACut(t *testing.T) {
	w := &watcher{joins: 3 * time.Second, bitrate: func(now time.Duration) int {
		if now > 6*time.Second && now < 11*time.Second {
			return 0
		}
		return 3e6
	}}
	simulate(t, clip(20), w)
	for i, f := range w.Frames {
		if f.Base().DTS > 7*time.Second {
			assert.True(t, f.Base().Key)
			assert.Less(t, w.released[i], 12*time.Second)
			assert.Greater(t, f.Base().DTS, 8*time.Second)
			break
		}
	}
	assert.Equal(t, 200, flowtest.Whole(w.Frames[len(w.Frames)-200:]))
}

func TestAStreamWithoutKeyFramesOrTimeIsNotKept(t *testing.T) {
	var hub Hub
	hub.Configure(config)
	payload := make([]byte, 1<<20)
	for i := range uint64(100) {
		hub.Publish(0, packet.Frame{Number: i, Layers: []packet.Packet{{Header: packet.Header{Frame: i, Layers: 1}, Payload: payload}}})
	}
	assert.LessOrEqual(t, hub.source.bytes, MaxBacklogBytes)
}
