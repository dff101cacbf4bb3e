package mapper

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

// patterns starts with the five of the paper's Figure 9.
var patterns = []string{
	"BBIBBPBBPBBPBBP", "IPI", "IBBBPBBB", "BBIBBP", "BIBBPBBPBBPBBP",
	"I", "IPPPPPPPPPPP", "I" + strings.Repeat("P", 99), "I" + strings.Repeat("B", 25) + "P",
}

func named(name policy.Name) Config { return Config{Policy: policy.Policy{Name: name}} }

func mapAll(c Config, frames []packet.Frame) (out []packet.Frame) {
	m := Mapper{Config: c}
	for _, f := range frames {
		out = m.Push(out, f)
	}
	return m.Drain(out)
}

func mapVideo(c Config, v packettest.Video) []packet.Frame {
	if v.Bitrate == 0 {
		v.Bitrate = 200_000
	}
	return mapAll(c, v.Frames())
}

// passing returns the shares of the frames and of the refinement bytes at or above a level.
func passing(frames []packet.Frame, level int) (bases, detail float64) {
	var all float64
	for _, f := range frames {
		for i, p := range f.Layers {
			pass := 0.0
			if p.Priority.Level() >= level {
				pass = 1
			}
			if i == 0 {
				bases += pass
			} else {
				detail += pass * float64(len(p.Payload))
				all += float64(len(p.Payload))
			}
		}
	}
	return bases / float64(len(frames)), detail / all
}

func requireSound(t *testing.T, frames []packet.Frame) {
	t.Helper()
	bases := map[uint64]packet.Priority{}
	for _, f := range frames {
		base := f.Base()
		bases[f.Number] = base.Priority
		for _, distance := range base.Refs[:base.Refs.Len()] {
			if ref, ok := bases[f.Number-uint64(distance)]; ok && base.Priority > ref {
				require.Failf(t, "a frame outranks its reference", "frame %d", f.Number)
			}
		}
		for i, p := range f.Layers {
			if p.Priority.Level() == packet.LevelNever || i > 0 && p.Priority > f.Layers[i-1].Priority {
				require.Failf(t, "a layer never passes, or outranks the one below", "frame %d layer %d: %#x", f.Number, i, p.Priority)
			}
		}
	}
}

func TestBuiltInPoliciesPassAllAndRespectPrerequisites(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 400 {
		c := named(policy.Name(random.IntN(4)))
		c.Order, c.Window = Order(random.IntN(2)), []int{1, 2, 5, 32, 200}[random.IntN(5)]
		frames := packettest.Video{
			Pattern: patterns[random.IntN(len(patterns))], Pyramid: random.IntN(2) == 0, Count: 150, Bitrate: 20_000,
			Rate: []int{1, 5, 24, 30, 60, 240}[random.IntN(6)], Layers: 1 + random.IntN(4), Seed: random.Uint64(),
			Motion: func(time.Duration) packet.Motion { return packet.Motion(random.IntN(256)) },
		}.Frames()
		if random.IntN(3) == 0 {
			frames = slices.DeleteFunc(frames, func(packet.Frame) bool { return random.IntN(8) == 0 })
		}
		out := mapAll(c, frames)
		require.Equal(t, frames, out)
		requireSound(t, out)
	}
}

func TestPlainPassesAllAndRespectsPrerequisites(t *testing.T) {
	for i, pattern := range patterns {
		frames := packettest.Video{Pattern: pattern, Pyramid: true, Layers: 1 + i%4, Bitrate: 20_000}.Frames()
		for i := range frames {
			Plain(&frames[i])
		}
		requireSound(t, frames)
	}
}

func TestAudioSideAndMarksOutrankVideoAndKeepTheirPlaces(t *testing.T) {
	// The audio starts without a description, as it does for a late joiner.
	frames := packettest.Interleave(packettest.Video{}.Frames(), packettest.Video{Stream: 1, Rate: 25}.Frames(), packettest.Audio(2, 4*time.Second)[3:])
	for i := range frames {
		setAll(&frames[i], 0)
	}
	frames[0].Side = &packet.Packet{Header: packet.Header{Kind: packet.Side}}
	frames = append(frames, packet.Frame{Number: 120, Mark: &packet.Packet{Header: packet.Header{Kind: packet.Mark}}})
	out := mapAll(Config{}, frames)
	require.Equal(t, frames, out)
	assert.Equal(t, packet.Highest, out[0].Side.Priority)
	assert.Equal(t, packet.Highest, out[len(out)-1].Mark.Priority)
	for _, f := range out[:len(out)-1] {
		assert.Equal(t, f.Stream == 2, f.Base().Priority == packet.Highest)
	}
}

func TestOrphansGoFirst(t *testing.T) {
	for _, f := range mapVideo(named(policy.KeepMotion), packettest.Video{Pattern: "BBIBBP"})[1:3] {
		require.True(t, f.Base().Orphan)
		assert.Equal(t, lowestPassing, f.Base().Priority)
	}
}

func TestHoldsOneFrameLessThanTheWindow(t *testing.T) {
	for _, window := range []int{1, 4, 32} {
		m := Mapper{Config: Config{Window: window}}
		var out []packet.Frame
		for i, f := range (packettest.Video{Rate: 25}).Frames() {
			out = m.Push(out, f)
			require.Len(t, out, max(i+2-window, 0))
		}
		assert.Equal(t, time.Duration(window-1)*40*time.Millisecond, m.Latency())
		m.Reset()
		assert.Empty(t, m.Drain(nil))
	}
}

func TestAudioDoesNotWaitBehindAStillPicture(t *testing.T) {
	var m Mapper
	out := m.Push(nil, packettest.Video{Count: 1}.Frames()[0])
	audio := packettest.Audio(1, 2*time.Second)
	for _, f := range audio {
		out = m.Push(out, f)
	}
	assert.Len(t, out, 1+len(audio))
}

func TestSizesStandInForPayloads(t *testing.T) {
	var m Mapper
	var out []packet.Frame
	for _, f := range (packettest.Video{}).Frames() {
		var sizes [packet.MaxLayers]int
		for i := range f.Layers {
			sizes[i], f.Layers[i].Payload = len(f.Layers[i].Payload), nil
		}
		out = m.PushSized(out, f, sizes)
	}
	out = m.Drain(out)
	for i, f := range mapAll(Config{}, packettest.Video{}.Frames()) {
		for layer, p := range f.Layers {
			require.Equal(t, p.Priority, out[i].Layers[layer].Priority)
		}
	}
}

func TestKeepMotionDropsNoFrameWhileARefinementIsLeft(t *testing.T) {
	for _, pattern := range patterns {
		frames := slices.DeleteFunc(mapVideo(named(policy.KeepMotion), packettest.Video{Pattern: pattern}), isOrphan)
		bases, detail := passing(frames, 8)
		assert.Equal(t, []float64{1, 0}, []float64{bases, detail}, pattern)
	}
}

func isOrphan(f packet.Frame) bool { return f.Base().Orphan }

func TestKeepDetailDropsNoRefinementWhileAFrameIsLeft(t *testing.T) {
	for _, pattern := range patterns {
		for _, f := range mapVideo(named(policy.KeepDetail), packettest.Video{Pattern: pattern}) {
			base, finest := f.Base().Priority, f.Layers[3].Priority
			if base.Level() == packet.LevelAlways {
				require.GreaterOrEqual(t, finest.Level(), 8, pattern)
			} else {
				require.Less(t, base.Level(), 8, pattern)
				require.Equal(t, base, finest, pattern)
			}
		}
	}
}

func BenchmarkPush(b *testing.B) {
	frames := packettest.Video{Count: 1200, Bitrate: 50_000}.Frames()
	var m Mapper
	var out []packet.Frame
	for i := 0; b.Loop(); i++ {
		out = m.Push(out[:0], frames[i%len(frames)])
	}
}

// FuzzMapper maps frames whose numbers, times, flags and references make no sense.
func FuzzMapper(f *testing.F) {
	f.Add([]byte("\x01\x01\x03\x00\x00\x40\x01\x04\x02\x01\x00\x40\x01\x02\x00\x01\x02\x40\xF0\x00\x3F\x09\x09\x00"), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, window uint8) {
		var frames []packet.Frame
		number := uint64(1000)
		for ; len(data) >= 6; data = data[6:] {
			number += uint64(int8(data[0]))
			flags := data[2]
			base := packet.Header{
				Frame: number, PTS: time.Duration(data[1]), Duration: time.Duration(data[5]) << (data[5] % 50), Layers: packet.MaxLayers,
				Key: flags&1 != 0, Reference: flags&2 != 0, Orphan: flags&4 != 0, Discont: flags&8 != 0,
				Refs: packet.Refs{uint16(data[3]), uint16(data[4])}, Motion: packet.Motion(data[5]),
				Description: &packet.Description{Codec: packet.MPEG2},
			}
			frame := packet.Frame{Stream: flags >> 7, Number: number, Layers: []packet.Packet{{Header: base}}}
			for range flags >> 4 & 3 {
				frame.Layers = append(frame.Layers, packet.Packet{Header: packet.Header{Distortion: float32(uint64(1) << (data[1] % 64))}})
			}
			frames = append(frames, frame)
		}
		out := mapAll(Config{Window: int(window)}, frames)
		require.Len(t, out, len(frames))
		for _, f := range out {
			require.NotEqual(t, packet.LevelNever, f.Layers[len(f.Layers)-1].Priority.Level())
		}
	})
}
