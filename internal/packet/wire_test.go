package packet

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var samples = []Packet{
	{Payload: []byte("key"), Header: Header{
		Kind: Base, Priority: 0xF0, Layers: 4, Key: true, Reference: true, Discont: true, Motion: 99,
		DTS: -33366666, Duration: 33366666,
		Description: &Description{H264, 2, 1920, 1080, Fraction{30000, 1001}, Fraction{1, 1}, true, "video/x-h264"},
	}},
	{Payload: []byte("delta"), Header: Header{
		Kind: Base, Stream: MaxStreams - 1, Frame: MaxFrame, Lag: MaxLag, Last: true, Layers: 1, Orphan: true,
		PTS: MaxTime, DTS: -MaxTime, Duration: 1, Refs: Refs{1, 300, 65535},
	}},
	{Payload: bytes.Repeat([]byte{syncByte, 0x10}, 200), Header: Header{Kind: Refinement, Frame: 7, Layer: 3, Distortion: 4096, Cut: true}},
	{Payload: []byte("captions"), Header: Header{Kind: Side, Priority: Highest, Frame: 8, PTS: time.Hour, Duration: 40 * time.Millisecond}},
	{Payload: []byte{}, Header: Header{Kind: Mark, Frame: 9, PTS: time.Second}},
}

func wire(packets ...Packet) (data []byte) {
	for _, p := range packets {
		data = p.Append(data)
	}
	return data
}

func readAll(t testing.TB, r *Reader, data []byte, chunkSize int) (packets []Packet) {
	t.Helper()
	drain := func() {
		p, err := r.Next()
		for ; err == nil; p, err = r.Next() {
			p.Payload = bytes.Clone(p.Payload)
			packets = append(packets, p)
		}
		require.ErrorIs(t, err, ErrShort)
	}
	for chunk := range slices.Chunk(data, chunkSize) {
		chunk = bytes.Clone(chunk)
		r.Feed(chunk)
		drain()
		clear(chunk) // the reader must have let go of it
	}
	r.End()
	drain()
	return packets
}

func TestPacketsComeBackFromAnyChunking(t *testing.T) {
	for _, size := range []int{1, 7, 1 << 20} {
		var r Reader
		assert.Equal(t, samples, readAll(t, &r, wire(samples...), size))
		assert.Zero(t, r.Skipped)
	}
	for _, p := range samples {
		assert.Len(t, p.Append(nil), p.Size())
	}
}

func TestHeadersAreSmall(t *testing.T) {
	base := Packet{Header: Header{Frame: 1000, PTS: 40 * time.Second, DTS: 39880 * time.Millisecond, Duration: 40 * time.Millisecond, Refs: Refs{3}}}
	assert.Equal(t, 23, base.Size())
	assert.Equal(t, 12, (&Packet{Header: Header{Kind: Refinement, Layer: 1, Frame: 1000}}).Size())
}

func TestAnyDamagedByteCostsOnlyItsPacket(t *testing.T) {
	start := samples[0].Size() + samples[1].Size()
	for at := start; at < start+samples[2].Size(); at++ {
		data := wire(samples...)
		data[at] ^= 0x55
		var r Reader
		require.Equal(t, slices.Delete(slices.Clone(samples), 2, 3), readAll(t, &r, data, 50), "byte %d", at)
		require.EqualValues(t, samples[2].Size(), r.Skipped)
	}
}

func TestJoiningOnBytesThatLookLikeANewerVersion(t *testing.T) {
	assert.Equal(t, samples, readAll(t, new(Reader), append([]byte{syncByte, 0x70, 1, 2}, wire(samples...)...), 3))
}

func TestANewerVersionIsRefused(t *testing.T) {
	data := wire(samples[0])
	data[1] += 1 << 4
	var r Reader
	r.Feed(data)
	r.End()
	_, err := r.Next()
	assert.ErrorContains(t, err, "version 2, and this build reads up to version 1: upgrade")
}

func TestAnOversizeLengthIsDamage(t *testing.T) {
	p := Packet{Header: Header{Kind: Mark}, Payload: make([]byte, MaxPayload+1)}
	_, _, err := Parse(p.AppendHeader(nil))
	assert.ErrorIs(t, err, ErrDamaged)
}

func FuzzParse(f *testing.F) {
	for _, p := range samples {
		f.Add(p.appendFields(nil))
	}
	f.Fuzz(func(t *testing.T, fields []byte) {
		// With valid checks, the fuzzer reaches past them.
		data := append(fields[:len(fields):len(fields)], 0, 0)
		data = append(data, byte(check(data)>>8), byte(check(data)))
		if p, _, err := Parse(data); err == nil {
			again, _, err := Parse(p.Append(nil))
			require.NoError(t, err)
			require.Equal(t, p, again)
			new(Assembler).Push(nil, p)
		}
		var r Reader
		r.Feed(append(wire(samples[4]), data...))
		for _, err := r.Next(); err == nil; {
			_, err = r.Next()
		}
	})
}
