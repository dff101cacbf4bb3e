package playout_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/playout"
)

const period = 40 * time.Millisecond

func base(stream uint8, frame uint64, pts time.Duration) *packet.Header {
	return &packet.Header{Stream: stream, Frame: frame, PTS: pts, DTS: pts, Duration: period}
}

func mapped(b *playout.Bridge, h *packet.Header) time.Duration {
	b.Map(h, playout.Unknown)
	return h.PTS
}

func TestJumpsAndRestartsAreBridged(t *testing.T) {
	for name, next := range map[string]*packet.Header{
		"forward": base(0, 101, 5*time.Hour), "backward": base(0, 101, 0), "restart": base(0, 0, time.Hour-time.Second),
	} {
		var b playout.Bridge
		assert.Equal(t, time.Hour, mapped(&b, base(0, 100, time.Hour)), name)
		assert.Equal(t, time.Hour+period, mapped(&b, next), name)
	}
}

func TestStreamsStayInStepAcrossAJump(t *testing.T) {
	var b playout.Bridge
	mapped(&b, base(0, 0, 0))
	mapped(&b, base(1, 0, 0))
	video := mapped(&b, base(0, 1, time.Hour))
	assert.Equal(t, video+7, mapped(&b, base(1, 1, time.Hour+7)))
	assert.Equal(t, 1, b.Jumps)
}

func TestWindowOrderAndSkipsAreNoJumps(t *testing.T) {
	var b playout.Bridge
	for _, frame := range []uint64{0, 900, 1, 450, 2000} {
		h := base(0, frame, time.Duration(frame)*period)
		h.Lag = uint32(frame)
		assert.Equal(t, time.Duration(frame)*period, mapped(&b, h))
	}
}

func TestSilenceOfALiveSenderIsNoJump(t *testing.T) {
	var b playout.Bridge
	b.Map(base(0, 0, 0), 0)
	b.Map(base(0, 1, time.Minute), time.Minute)
	assert.Zero(t, b.Jumps)
}

func TestSavedStreamIsSearchedByTime(t *testing.T) {
	packets := packettest.Packets(packettest.Video{Count: 1000, Rate: 25, Pattern: "IPPPPPPPPP"}.Frames())
	data := packettest.Bytes(packets)
	saved := playout.Saved{ReaderAt: bytes.NewReader(data), Size: int64(len(data))}
	end, ok := saved.End()
	require.True(t, ok)
	assert.Equal(t, 1000*period, end)
	for _, frame := range []time.Duration{0, 9, 10, 11, 555, 999, 5000} {
		offset, key := saved.Locate(frame * period)
		assert.Equal(t, min(frame, 999)/10*10*period, key)
		p, _, err := packet.Parse(data[offset:])
		require.NoError(t, err)
		assert.Equal(t, key, p.PTS)
	}
}

func TestIndexIsExactBehindAndEarlyAhead(t *testing.T) {
	var x playout.Index
	for second := range 3 * playout.MaxIndex {
		x.Note(int64(second)*1000, time.Duration(second)*time.Second, true)
	}
	const size = 100_000_000
	duration, _ := x.Duration(size)
	assert.InEpsilon(t, 100_000, duration.Seconds(), 1e-6)
	for _, target := range []time.Duration{3*playout.MaxIndex*time.Second - 1500*time.Millisecond, 90_000 * time.Second} {
		offset, at := x.Locate(target, size)
		assert.InDelta(t, at.Seconds()*1000, offset, 1)
		assert.LessOrEqual(t, at, target)
		assert.Greater(t, at, target*9/10)
	}
}

func FuzzSaved(f *testing.F) {
	data := packettest.Bytes(packettest.Packets(packettest.Video{Count: 14, Bitrate: 10_000}.Frames()))
	f.Add(data, int64(time.Second))
	f.Add(slices.Concat(data[100:], data), int64(0))
	f.Fuzz(func(t *testing.T, data []byte, target int64) {
		saved := playout.Saved{ReaderAt: bytes.NewReader(data), Size: int64(len(data))}
		saved.End()
		offset, key := saved.Locate(time.Duration(target))
		require.LessOrEqual(t, offset, saved.Size)
		require.LessOrEqual(t, key, time.Duration(target))
	})
}
