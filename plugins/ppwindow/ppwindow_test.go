package ppwindow

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio/iotest"
)

func clip(seconds int) []packet.Packet {
	return packettest.Packets(flowtest.Mapped(packettest.Video{Count: 30 * seconds}, policy.KeepMotion))
}

// squeeze pulls packets up to the final mark, as a link of that rate would.
func squeeze(t *testing.T, h *gsttest.Harness, bitrate int, frames uint64) (out []packet.Packet) {
	t.Helper()
	var now time.Duration
	for len(out) == 0 || out[len(out)-1].Kind != packet.Mark || out[len(out)-1].Frame < frames {
		b := h.Pull()
		out = append(out, iotest.Packets(t, []gsttest.Buffer{b})...)
		now += 8 * time.Duration(len(b.Data)) * time.Second / time.Duration(bitrate)
		h.SetTime(now)
	}
	return out
}

func TestWithoutBackPressureNothingIsLost(t *testing.T) {
	for _, live := range []bool{false, true} {
		h := iotest.New(t, "ppwindow", live, Class)
		iotest.Push(t, h, clip(12))
		assert.Equal(t, 360, flowtest.Whole(flowtest.Receive(t, iotest.Packets(t, h.Finish()))))
		assert.Zero(t, h.Element.ReadStats()["expired-packets"])
	}
}

func TestBackPressureCostsDetail(t *testing.T) {
	h := iotest.New(t, "ppwindow", false, Class)
	h.Block()
	iotest.Push(t, h, clip(4))
	frames := flowtest.Receive(t, squeeze(t, h, 600_000, 120))
	assert.Greater(t, len(frames), 110)
	assert.Less(t, flowtest.Whole(frames), 60)
	assert.NotZero(t, h.Element.ReadStats()["expired-bytes"])
	assert.NotEmpty(t, h.Messages(gstutil.MessageQoS))
}

func TestALostFrameIsAGapForAPlayer(t *testing.T) {
	h := iotest.New(t, "ppwindow ! capsfilter caps=video/x-speg", false, Class)
	h.Block()
	iotest.Push(t, h, clip(4))
	lost := 120 - len(flowtest.Receive(t, squeeze(t, h, 100_000, 120)))
	require.Positive(t, lost)
	for range lost {
		h.AwaitEvent(gstutil.EventGap)
	}
}

func TestBuffersForANetworkSinkAreDueOnTheSkimSchedule(t *testing.T) {
	h := iotest.New(t, "ppwindow", false, Class)
	iotest.Push(t, h, clip(14))
	buffers := h.Finish()
	for i, p := range iotest.Packets(t, buffers) {
		if p.Kind == packet.Base && p.Frame == 13*30 {
			assert.InDelta(t, 10, buffers[i].DTS.Seconds(), 0.01)
			assert.Equal(t, p.PTS, buffers[i].PTS)
			return
		}
	}
	t.Fatal("the frame at 13 s is missing")
}

func TestOnlyALiveWindowIsLatency(t *testing.T) {
	for description, want := range map[string]time.Duration{
		"ppwindow": 500 * time.Millisecond, "ppwindow latency=2000000000": 2 * time.Second, "ppwindow max-window=100000000": 100 * time.Millisecond,
	} {
		h := iotest.New(t, description, true, Class)
		latency, _ := h.Downstream().Latency()
		assert.Equal(t, want, latency.Min)
		h.SetLive(false)
		latency, _ = h.Downstream().Latency()
		assert.Zero(t, latency.Min)
	}
}

func TestSeeksAndStateChangesAtAnyMoment(t *testing.T) {
	p := gsttest.Launch(t, fmt.Sprintf("filesrc location=%s ! ppwindow ! fakesink sync=true", flowtest.Save(t, clip(20))), Class)
	for i := range 30 {
		p.SetState([]gstutil.State{gstutil.StatePlaying, gstutil.StatePaused}[i%2])
		if i%3 > 0 {
			require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
			p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(time.Duration(i%10)*time.Second, gstutil.SeekFlush)))
		}
		if i%4 == 0 {
			require.Equal(t, gstutil.StateSuccess, p.SetState(gstutil.StateReady))
		}
	}
	message, failed := p.Pop(0, gstutil.MessageError)
	assert.False(t, failed, "%v", message)
}

func TestAnUnlinkedSourcePadIsAnError(t *testing.T) {
	p := gsttest.Launch(t, fmt.Sprintf("filesrc location=%s ! ppwindow", flowtest.Save(t, clip(1))), Class)
	assert.Error(t, p.Run(t.Context()))
}
