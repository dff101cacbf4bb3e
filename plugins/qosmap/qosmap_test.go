package qosmap

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

func start(t *testing.T, properties string) *gsttest.Harness {
	t.Helper()
	h := gsttest.New(t, "qosmap "+properties, Class)
	h.Start(packetio.ParsedCaps, gstutil.FormatTime)
	return h
}

func video(frames int) []packet.Frame {
	return packettest.Video{Count: frames, Rate: 50, Bitrate: 200_000}.Frames()
}

func push(t *testing.T, h *gsttest.Harness, frames []packet.Frame) {
	t.Helper()
	for _, f := range frames {
		for _, p := range f.AppendPackets(nil) {
			require.Equal(t, gstutil.FlowOK, h.PushBytes(p.Append(nil)))
		}
	}
}

func parse(t *testing.T, buffers []gsttest.Buffer) (packets []packet.Packet) {
	t.Helper()
	for _, b := range buffers {
		p, size, err := packet.Parse(b.Data)
		require.NoError(t, err)
		require.Len(t, b.Data, size)
		packets = append(packets, p)
	}
	return packets
}

func lowestBase(packets []packet.Packet) int {
	lowest := packet.LevelAlways
	for _, p := range packets {
		if p.Kind == packet.Base {
			lowest = min(lowest, p.Priority.Level())
		}
	}
	return lowest
}

func TestChangesNothingButPrioritiesInAnyChunking(t *testing.T) {
	in := packettest.Packets(packettest.Interleave(video(100), packettest.Audio(1, 2*time.Second)))
	h := gsttest.New(t, "qosmap", Class)
	h.Start("", gstutil.FormatBytes)
	for chunk := range slices.Chunk(packettest.Bytes(in), 777) {
		require.Equal(t, gstutil.FlowOK, h.PushBytes(chunk))
	}
	out := parse(t, h.Finish())
	require.Len(t, out, len(in))
	var payload, counted uint64
	for i, p := range out {
		require.NotEqual(t, packet.LevelNever, p.Priority.Level())
		require.Equal(t, []any{in[i].Stream, in[i].Frame, in[i].Layer, string(in[i].Payload)}, []any{p.Stream, p.Frame, p.Layer, string(p.Payload)})
		payload += uint64(len(p.Payload))
	}
	for _, size := range h.Element.ReadStats()["level-bytes"].([]any) {
		counted += size.(uint64)
	}
	assert.Equal(t, payload, counted)
}

func TestPolicyChangesWhilePlaying(t *testing.T) {
	h, frames := start(t, "policy=keep-motion window=4"), video(96)
	push(t, h, frames[:48])
	assert.Equal(t, 8, lowestBase(parse(t, h.Buffers())))
	require.NoError(t, h.Element.Set("policy", "keep-detail"))
	push(t, h, frames[48:72])
	assert.Equal(t, 1, lowestBase(parse(t, h.Buffers())))
	require.NoError(t, h.Element.Set("temporal-utility", "30:1,5:0"))
	push(t, h, frames[72:])
	assert.Equal(t, packet.LevelNever, lowestBase(parse(t, h.Finish())))
}

func TestMalformedUtilityIsAnError(t *testing.T) {
	h := start(t, "")
	_ = h.Element.Set("spatial-utility", "1:1,0")
	assert.Contains(t, h.AwaitError(), `spatial-utility="1:1,0": point "0" has no colon; write`)
}

func TestReportsItsWindowAsLatency(t *testing.T) {
	h, frames := start(t, "window=6"), video(12)
	latency := func() time.Duration {
		assert.NotEmpty(t, h.Messages(gstutil.MessageLatency))
		l, ok := h.Downstream().Latency()
		require.True(t, ok)
		return l.Min
	}
	push(t, h, frames[:10])
	assert.Len(t, h.Buffers(), 5*packet.MaxLayers)
	assert.Equal(t, 100*time.Millisecond, latency())

	require.NoError(t, h.Element.Set("window", 1))
	push(t, h, frames[10:])
	assert.Len(t, h.Buffers(), 7*packet.MaxLayers)
	assert.Zero(t, latency())
}

func TestFlushDiscardsWhatIsHeld(t *testing.T) {
	h, frames := start(t, ""), video(40)
	push(t, h, frames[:10])
	h.PushEvent(gstutil.NewCustomEvent(gstutil.EventCustomDownstream, gstutil.Structure{Name: "held"}))
	h.Flush()
	h.Start("", gstutil.FormatTime)
	push(t, h, frames[22:])
	buffers := h.Finish()
	assert.Len(t, buffers, 18*packet.MaxLayers)
	assert.NotZero(t, buffers[0].Flags&gstutil.BufferDiscont)
}

func TestEventsKeepTheirPlaceAmongFrames(t *testing.T) {
	h, frames := start(t, "window=8"), video(20)
	isMarker := func(e *gstutil.Event) bool { return e.HasName("marker") }
	push(t, h, frames[:5])
	h.PushEvent(gstutil.NewCustomEvent(gstutil.EventCustomDownstream, gstutil.Structure{Name: "marker"}))
	push(t, h, frames[5:11])
	assert.False(t, slices.ContainsFunc(h.Events(), isMarker))
	push(t, h, frames[11:12])
	assert.True(t, slices.ContainsFunc(h.Events(), isMarker))
	assert.Len(t, h.Buffers(), 5*packet.MaxLayers)
}

func TestALongGapReleasesWhatIsHeld(t *testing.T) {
	h := start(t, "")
	push(t, h, video(4))
	h.PushEvent(gstutil.NewGapEvent(80*time.Millisecond, 20*time.Millisecond))
	assert.Empty(t, h.Buffers())
	h.PushEvent(gstutil.NewGapEvent(100*time.Millisecond, time.Second))
	assert.Len(t, h.Buffers(), 4*packet.MaxLayers)
	h.AwaitEvent(gstutil.EventGap)
}
