package mpegcodec

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
	"github.com/gst-speg/gst-speg/internal/packet"
)

func TestEverySliceParsesAndComesBack(t *testing.T) {
	all := map[string]mpegtest.Stream{"D pictures": {Pictures: "DDD"}, "one picture": {Pictures: "I", NoEnd: true}}
	for name, stream := range streams {
		all[name] = stream
	}
	for name, stream := range all {
		t.Run(name, func(t *testing.T) {
			data, s := stream.Bytes(), NewSplitter()
			frames := splitChunks(t, s, untimed(data))
			assert.Len(t, frames, len(stream.Pictures))
			assert.Positive(t, s.Stats.SliceBytes)
			assert.Zero(t, s.Stats.UnparsedBytes)
			assert.Equal(t, data, join(merge(t, frames, MergeOptions{Fill: true})))
		})
	}
}

func TestChunkingAndThreadsDoNotChangeThePackets(t *testing.T) {
	for _, name := range []string{"field pictures", "MPEG-1 stuffed", "bands"} {
		data := streams[name].Bytes()
		want := split(t, data)
		for i, size := range []int{1, 3, 4096} {
			var chunks []codec.Chunk
			for chunk := range slices.Chunk(data, size) {
				chunks = append(chunks, untimed(chunk))
			}
			s := NewSplitter()
			s.Options = SplitOptions{Threads: i + 1, Overlap: i == 2}
			assert.Equal(t, want, splitChunks(t, s, chunks...), "%s in chunks of %d", name, size)
		}
	}
}

func TestOverlappingFramesChangesNothing(t *testing.T) {
	stream := streams["bands"]
	stream.Pictures = "IPBBPIBB"
	data := stream.Bytes()
	frames := split(t, data)
	s := NewSplitter()
	s.Options = SplitOptions{Threads: 2, Overlap: true}
	assert.Equal(t, frames, splitChunks(t, s, frameChunks(data)...))

	_, err := s.Split(nil, untimed(data[:len(data)/2]))
	require.NoError(t, err)
	require.NotNil(t, s.job)
	s.Reset()
	assert.Equal(t, decode(t, data), decode(t, join(merge(t, splitChunks(t, s, untimed(data)), MergeOptions{}))), "after a flush")

	thinned := keep(frames, func(i int) int { return 4 - i%3*2 })
	for _, frames := range [][]packet.Frame{frames, thinned} {
		want := merge(t, frames, MergeOptions{Fill: true, Threads: 1})
		assert.Equal(t, want, mergeAhead(t, frames, MergeOptions{Fill: true, Threads: 2}, true))
	}
}

// damage flips, cuts, zeroes and inserts start codes.
func damage(random *rand.Rand, data []byte) []byte {
	data = slices.Clone(data)
	for range 1 + random.IntN(12) {
		at := random.IntN(len(data))
		end := min(at+random.IntN(200), len(data)-1)
		switch random.IntN(5) {
		case 0:
			data[at] ^= 1 << random.IntN(8)
		case 1:
			data = slices.Delete(data, at, max(at, end))
		case 2:
			clear(data[at:max(at, end)])
		case 3:
			data = slices.Insert(data, at, 0, 0, 1, []byte{0, 1, 0xb2, 0xb3, 0xb4, 0xb5, 0xb7, 0xb8}[random.IntN(8)])
		default:
			data = data[at/8:]
		}
	}
	return data
}

func roundTrip(t testing.TB, data []byte) {
	t.Helper()
	s := NewSplitter()
	s.Declare(nil)
	if frames := splitChunks(t, s, untimed(data)); len(data) > 0 {
		require.Equal(t, data, join(merge(t, frames, MergeOptions{})))
		merge(t, keep(frames, func(i int) int { return (i + len(data)) % 5 }), MergeOptions{Fill: true})
	}
}

func TestDamagedStreamsComeBack(t *testing.T) {
	for name, stream := range streams {
		random, data := rand.New(rand.NewPCG(1, 2)), stream.Bytes()
		t.Run(name, func(t *testing.T) {
			for range min(60, 1<<20/len(data)) {
				roundTrip(t, damage(random, data))
			}
		})
	}
}

func smallStreams() (all [][]byte) {
	for _, stream := range streams {
		stream.Pictures, stream.Columns, stream.Rows = "IPBI", 2, 2
		all = append(all, stream.Bytes())
	}
	return all
}

func FuzzAnyInputComesBack(f *testing.F) {
	for _, data := range smallStreams() {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) { roundTrip(t, data) })
}

func FuzzMergeSurvivesAnyPayload(f *testing.F) {
	for _, data := range smallStreams() {
		for _, frame := range split(f, data)[:2] {
			f.Add(frame.Layers[0].Payload, frame.Layers[len(frame.Layers)-1].Payload, uint8(len(frame.Layers)))
		}
	}
	f.Fuzz(func(t *testing.T, base, refinement []byte, knobs uint8) {
		m := Merger{Options: MergeOptions{Fill: true}}
		m.Options.Quantiser = knobs >> 4
		for number := uint64(0); number < 6; number += 5 {
			pictures, err := m.Merge(nil, packet.Frame{Number: number, Layers: []packet.Packet{
				{Header: packet.Header{Layers: 1 + (knobs-1)%4}, Payload: base},
				{Header: packet.Header{Layer: 1, Cut: knobs&8 != 0}, Payload: refinement},
			}})
			require.Equal(t, err == nil, len(pictures) > 0)
		}
	})
}

// The file pins the trained tables and the payloads as well as the headers.
func TestFormatVersion1StillOpens(t *testing.T) {
	stream := mpegtest.Stream{Pictures: "IPBBIB", MPEG2: true, Interlaced: true, Matrices: true, Captions: true, Padding: true}
	const path = "testdata/version1.packets"
	stored, err := os.ReadFile(path)
	require.NoError(t, err)
	var (
		reader    packet.Reader
		assembler packet.Assembler
		frames    []packet.Frame
	)
	reader.Feed(stored)
	for p, err := reader.Next(); err == nil; p, err = reader.Next() {
		frames = assembler.Push(frames, p)
	}
	assert.Equal(t, stream.Bytes(), join(merge(t, frames, MergeOptions{})))
}
