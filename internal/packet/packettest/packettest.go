// Package packettest generates packet streams for tests. Their headers are
// like those of real video; their payloads are noise.
package packettest

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// Video describes a video stream. Every field has a usable zero value.
type Video struct {
	// Pattern is the picture types in display order, repeated as needed; the
	// default is "IBBPBBPBBPBB". B pictures before an I picture make an open
	// GOP, and are orphans at the start of the stream.
	Pattern string
	// Pyramid makes the middle picture of each run of B pictures a reference.
	Pyramid bool
	// Count is the number of frames (default 120).
	Count int
	// Rate is in frames per second (default 30).
	Rate int
	// Bitrate is the payloads' mean rate in bits per second (default 1,000,000).
	Bitrate int
	// Layers is the number of layers in every frame (default 4).
	Layers int
	Stream uint8
	// Streams is the number of streams that descriptions tell of (default Stream+1).
	Streams int
	// Motion gives the motion at a time; nil leaves it unknown.
	Motion func(time.Duration) packet.Motion
	// Seed varies the payloads and their sizes, which scatter by a fifth.
	Seed uint64
}

// Relative sizes of the picture types and of the layers, and how many times
// more error a layer removes per byte than the one above it.
var (
	typeSizes  = map[byte]float64{'I': 6, 'P': 2.5, 'B': 1}
	layerSizes = [packet.MaxLayers]float64{2, 1, 2, 5}
)

const slopeStep = 4

// Frames returns the stream in decode order. All priorities are 0: give the
// frames to mapper.Plain or to a mapper.Mapper.
func (v Video) Frames() []packet.Frame {
	v.Pattern, v.Count, v.Rate = cmp.Or(v.Pattern, "IBBPBBPBBPBB"), cmp.Or(v.Count, 120), cmp.Or(v.Rate, 30)
	v.Bitrate, v.Layers = cmp.Or(v.Bitrate, 1_000_000), cmp.Or(v.Layers, packet.MaxLayers)
	g := generator{Video: v, random: rand.New(rand.NewPCG(v.Seed, 1)), numbers: map[int]uint64{}}
	g.description = &packet.Description{
		Codec: packet.MPEG2, Streams: cmp.Or(v.Streams, int(v.Stream)+1), Width: 352, Height: 288,
		Rate: packet.Fraction{Num: v.Rate, Den: 1}, PixelAspect: packet.Fraction{Num: 1, Den: 1},
	}
	var pattern, layers float64
	for _, kind := range []byte(v.Pattern) {
		pattern += typeSizes[kind] / float64(len(v.Pattern))
	}
	for _, size := range layerSizes[:v.Layers] {
		layers += size
	}
	g.unit = float64(v.Bitrate) / 8 / float64(v.Rate) / pattern / layers

	anchor := -1
	for shown := range v.Count {
		switch kind := v.Pattern[shown%len(v.Pattern)]; {
		case kind == 'I':
			g.add(shown, kind, true)
		case kind == 'P' || shown == v.Count-1:
			g.add(shown, 'P', true, anchor)
		default:
			continue
		}
		g.addBetween(anchor, shown)
		anchor = shown
	}
	return g.frames
}

type generator struct {
	Video
	random      *rand.Rand
	description *packet.Description
	unit        float64        // bytes
	numbers     map[int]uint64 // of the decodable frames, by display position
	frames      []packet.Frame
}

func (g *generator) addBetween(before, after int) {
	if g.Pyramid && after-before > 2 {
		middle := (before + after) / 2
		g.add(middle, 'B', true, before, after)
		g.addBetween(before, middle)
		g.addBetween(middle, after)
		return
	}
	for shown := before + 1; shown < after; shown++ {
		g.add(shown, 'B', false, before, after)
	}
}

func (g *generator) time(frames int) time.Duration {
	return time.Duration(frames) * time.Second / time.Duration(g.Rate)
}

func (g *generator) add(shown int, kind byte, reference bool, refs ...int) {
	number := uint64(len(g.frames))
	base := packet.Header{
		Stream: g.Stream, Frame: number, Layers: uint8(g.Layers), Key: kind == 'I', Reference: reference,
		PTS: g.time(shown), DTS: g.time(len(g.frames) - 1), Duration: g.time(shown+1) - g.time(shown),
	}
	if g.Pyramid {
		base.DTS = g.time(len(g.frames) - 4)
	}
	if base.Key {
		base.Description = g.description
	}
	if g.Motion != nil {
		base.Motion = g.Motion(base.PTS)
	}
	for i, ref := range refs {
		target, ok := g.numbers[ref]
		if !ok {
			base.Orphan, base.Refs = true, packet.Refs{}
			break
		}
		base.Refs[i] = uint16(number - target)
	}
	if !base.Orphan {
		g.numbers[shown] = number
	}
	frame := packet.Frame{Stream: g.Stream, Number: number}
	for layer := range g.Layers {
		size := g.unit * typeSizes[kind] * layerSizes[layer] * g.scatter()
		p := packet.Packet{Header: base, Payload: noise(g.random, max(int(size), 1))}
		if layer > 0 {
			slope := 100 * g.scatter()
			for range g.Layers - 1 - layer {
				slope *= slopeStep
			}
			p.Header = packet.Header{Kind: packet.Refinement, Stream: g.Stream, Frame: number, Layer: uint8(layer), Distortion: float32(size * slope)}
		}
		p.Last = layer == g.Layers-1
		frame.Layers = append(frame.Layers, p)
	}
	g.frames = append(g.frames, frame)
}

func (g *generator) scatter() float64 { return 0.8 + 0.4*g.random.Float64() }

func noise(random *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

// Audio returns a 128 kbit/s audio stream of 24 ms frames at the highest
// priority, as the last of stream+1 streams.
func Audio(stream uint8, length time.Duration) []packet.Frame {
	const duration, size, describeEvery = 24 * time.Millisecond, 384, 40
	random := rand.New(rand.NewPCG(uint64(stream), 2))
	description := &packet.Description{
		Codec: packet.Audio, Streams: int(stream) + 1,
		Caps: "audio/mpeg, mpegversion=(int)1, layer=(int)2, rate=(int)48000, channels=(int)2",
	}
	frames := make([]packet.Frame, length/duration)
	for i := range frames {
		at := time.Duration(i) * duration
		h := packet.Header{
			Priority: packet.Highest, Stream: stream, Frame: uint64(i), Last: true,
			PTS: at, DTS: at, Duration: duration, Layers: 1, Key: true,
		}
		if i%describeEvery == 0 {
			h.Description = description
		}
		frames[i] = packet.Frame{Stream: stream, Number: h.Frame, Layers: []packet.Packet{{Header: h, Payload: noise(random, size)}}}
	}
	return frames
}

// Interleave merges streams by decoding time.
func Interleave(streams ...[]packet.Frame) []packet.Frame {
	frames := slices.Concat(streams...)
	slices.SortStableFunc(frames, func(a, b packet.Frame) int { return cmp.Compare(a.Base().DTS, b.Base().DTS) })
	return frames
}

// Packets returns the frames' packets, and then the mark that ends each stream.
func Packets(frames []packet.Frame) []packet.Packet {
	var packets []packet.Packet
	var ends []packet.Header
	for _, f := range frames {
		packets = f.AppendPackets(packets)
		for len(ends) <= int(f.Stream) {
			ends = append(ends, packet.Header{Stream: uint8(len(ends))})
		}
		if base, end := f.Base(), &ends[f.Stream]; base != nil {
			end.Frame, end.PTS = f.Number+1, max(end.PTS, base.PTS+base.Duration)
		}
	}
	for _, end := range ends {
		if end.Frame > 0 {
			packets = append(packets, packet.NewMark(end))
		}
	}
	return packets
}

// Bytes returns the packets as they are on the wire.
func Bytes(packets []packet.Packet) []byte {
	var data []byte
	for i := range packets {
		data = packets[i].Append(data)
	}
	return data
}
