package ppdrop

import (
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

func size(packets []packet.Packet) int { return len(packettest.Bytes(packets)) }

func steer(h *gsttest.Harness, bitrate uint64) bool {
	s := gstutil.Structure{Name: "speg-bitrate", Fields: gstutil.Fields{"bitrate": bitrate}}
	return h.PushUpstreamEvent(gstutil.NewCustomEvent(gstutil.EventCustomUpstream, s))
}

func TestDefaultsPassTheStreamUnchanged(t *testing.T) {
	h, in := iotest.New(t, "ppdrop", false, Class), clip(1)
	iotest.Push(t, h, in)
	assert.Equal(t, packettest.Bytes(in), packettest.Bytes(iotest.Packets(t, h.Finish())))
}

func TestADroppedFrameIsAGapAndAQoSMessage(t *testing.T) {
	h := iotest.New(t, "ppdrop threshold=15", false, Class)
	iotest.Push(t, h, clip(2))
	buffers := h.Buffers()
	lost := 60 - len(flowtest.Receive(t, iotest.Packets(t, buffers)))
	require.Positive(t, lost)
	assert.Equal(t, lost, iotest.Count(h.Events(), gstutil.EventGap))
	assert.GreaterOrEqual(t, len(h.Messages(gstutil.MessageQoS)), lost)
	assert.EqualValues(t, lost, h.Element.ReadStats()["dropped-frames"])
	for _, b := range buffers[1:] {
		assert.Zero(t, b.Flags&gstutil.BufferDiscont)
	}
}

func TestBitrate(t *testing.T) {
	for _, live := range []bool{false, true} {
		h, in := iotest.New(t, "ppdrop bitrate=500000", live, Class), clip(4)
		iotest.Push(t, h, in)
		out := iotest.Packets(t, h.Finish())
		assert.InEpsilon(t, 250_000, size(out), 0.05)
		assert.Len(t, flowtest.Receive(t, out), 120)
		stats := h.Element.ReadStats()
		assert.EqualValues(t, size(out), stats["passed-bytes"])
		assert.InEpsilon(t, size(in)-size(out), stats["dropped-bytes"], 0.001)
	}
}

func TestTheLowerOfItsOwnAndTheRequestedBitrateHolds(t *testing.T) {
	h := iotest.New(t, "ppdrop bitrate=600000", true, Class)
	for requested, want := range map[uint64]int{0: 600_000, 900_000: 600_000, 300_000: 300_000} {
		require.True(t, steer(h, requested))
		assert.EqualValues(t, want, h.Element.ReadStats()["bitrate"])
	}
	assert.Zero(t, iotest.Count(h.UpstreamEvents(), gstutil.EventCustomUpstream), "only the nearest is steered")
	steer(h, 300_000)
	iotest.Push(t, h, clip(4))
	assert.InEpsilon(t, 150_000, size(iotest.Packets(t, h.Finish())), 0.05)
}

func TestALiveSourceIsNotDelayedUnlessAsked(t *testing.T) {
	h := iotest.New(t, "ppdrop bitrate=500000", true, Class)
	iotest.Push(t, h, clip(1)[:packet.MaxLayers])
	assert.Len(t, flowtest.Receive(t, iotest.Packets(t, h.Buffers())), 1)
	before, _ := h.Downstream().Latency()
	require.NoError(t, h.Element.Set("lookahead", time.Second))
	after, _ := h.Downstream().Latency()
	assert.Equal(t, time.Second, after.Min-before.Min)
}

func TestAnEventWaitsForThePacketsBeforeIt(t *testing.T) {
	h, in := iotest.New(t, "ppdrop bitrate=5000000", false, Class), clip(1)
	iotest.Push(t, h, in[:8])
	h.PushEvent(gstutil.NewGapEvent(100*time.Millisecond, 40*time.Millisecond))
	assert.Zero(t, iotest.Count(h.Events(), gstutil.EventGap))
	h.PushEvent(gstutil.NewGapEvent(140*time.Millisecond, time.Minute))
	assert.Equal(t, 2, iotest.Count(h.Events(), gstutil.EventGap), "a long gap does not leave frames held")
	assert.Len(t, h.Buffers(), 8)
}

func TestAFlushDiscardsWhatIsHeld(t *testing.T) {
	h, in := iotest.New(t, "ppdrop bitrate=5000000", false, Class), clip(1)
	iotest.Push(t, h, in[:8])
	h.Flush()
	h.Start("", gstutil.FormatTime)
	iotest.Push(t, h, in)
	assert.Len(t, h.Finish(), len(in))
}
