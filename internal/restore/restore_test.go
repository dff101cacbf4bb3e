package restore

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// echo gives each frame's base as its picture and a dot for a mark, and refuses the payload "!".
type echo struct{}

func (echo) Merge(dst []codec.Picture, f packet.Frame) ([]codec.Picture, error) {
	if f.Mark != nil {
		return append(dst, codec.Picture{Chunk: codec.Chunk{Data: []byte(".")}}), nil
	}
	if f.Base() == nil {
		return dst, nil
	}
	if data := f.Layers[0].Payload; data[0] != '!' {
		return append(dst, codec.Picture{Chunk: codec.Chunk{Data: data}}), nil
	}
	return dst, errors.New("not valid")
}

func (echo) Begin(packet.Frame) bool { return true }

// chain makes a frame of each letter: a capital is a key frame, any other needs
// the one before it, and a space is missing.
func chain(letters string, stream uint8, kind packet.Codec) (packets []packet.Packet) {
	for i, letter := range []byte(letters) {
		h := packet.Header{Stream: stream, Frame: uint64(i), Layers: 1, Priority: packet.Priority(200 - i), Refs: packet.Refs{1}}
		if letter >= 'A' && letter <= 'Z' {
			h.Key, h.Refs, h.Description = true, packet.Refs{}, &packet.Description{Codec: kind}
		}
		if letter != ' ' {
			packets = append(packets, packet.Packet{Header: h, Payload: []byte{letter}})
		}
	}
	return packets
}

func TestOnlyDecodableFramesOfTheVideoComeOut(t *testing.T) {
	video := func(letters string) []packet.Packet { return chain(letters, 1, packet.MPEG2) }
	for name, c := range map[string]struct {
		in             []packet.Packet
		cutoff         packet.Priority
		want           string
		withheld, errs int
	}{
		"a late join":      {in: video("bcDe"), want: "De"},
		"a lost frame":     {in: video("Ab deFg"), want: "AbFg", withheld: 2},
		"an invalid frame": {in: video("A!cDe"), want: "ADe", withheld: 2, errs: 1},
		"audio first":      {in: append(chain("XYZ", 0, packet.Audio), video("Ab")...), want: "Ab"},
		"a restart":        {in: append(video("Abcd"), video("E g")...), want: "AbcdE", withheld: 1},
		"a new codec":      {in: append(video("Ab"), chain("   De", 1, packet.H264)...), want: "Ab.De"},
		"shedding":         {in: video("Abcd"), cutoff: 199, want: "Ab"},
	} {
		for _, overlap := range []bool{false, true} {
			r := Restorer{NewMerger: func(packet.Codec) codec.Merger { return echo{} }, Overlap: overlap}
			r.Cutoff = func(*packet.Frame) packet.Priority { return c.cutoff }
			got, errs := "", 0
			take := func(pictures []codec.Picture, err error) {
				for _, picture := range pictures {
					got += string(picture.Data)
				}
				if err != nil {
					errs++
				}
			}
			for _, p := range c.in {
				take(r.Push(nil, p))
			}
			if overlap {
				take(r.Drain(nil))
			}
			assert.Equal(t, c.want, got, name)
			assert.Equal(t, c.errs, errs, name)
			assert.EqualValues(t, c.withheld, r.Stats.Withheld, name)
		}
	}
}

const period = 40 * time.Millisecond

func TestGovernorFindsThePacketRateForAnOutputRate(t *testing.T) {
	var (
		g     Governor
		stats Stats
	)
	rate, changed := g.Update(stats, 0, 1_000_000)
	assert.True(t, changed)
	for range 100 {
		bytes := rate / 8 / 25
		stats.BytesIn, stats.BytesOut = stats.BytesIn+bytes, stats.BytesOut+bytes*5/4
		rate, changed = g.Update(stats, period, 1_000_000)
	}
	assert.InEpsilon(t, 800_000, rate, 0.01)
	assert.InEpsilon(t, 4*1_000_000/8, stats.BytesOut, 0.002, "the first guess is made up for")
	assert.False(t, changed)
	rate, changed = g.Update(stats, period, 0)
	assert.True(t, changed)
	assert.Zero(t, rate)
}
