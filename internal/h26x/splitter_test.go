package h26x

import (
	"encoding/hex"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

func refs(frames []packet.Frame) (all []packet.Refs) {
	for _, frame := range frames {
		all = append(all, frame.Base().Refs)
	}
	return all
}

func milliseconds(frames []packet.Frame) (pts, dts []int64) {
	for _, frame := range frames {
		pts, dts = append(pts, frame.Base().PTS.Milliseconds()), append(dts, frame.Base().DTS.Milliseconds())
	}
	return pts, dts
}

func fieldClip() clip {
	return avcClip(
		avcPicture('D', topField, 0, 0), avcPicture('P', bottomField, 0, 1),
		avcPicture('P', topField, 1, 4), avcPicture('P', bottomField, 1, 5),
		avcPicture('b', topField, 2, 2), avcPicture('b', bottomField, 2, 3),
		avcPicture('P', topField, 2, 6), avcPicture('P', wholeFrame, 3, 8))
}

func TestFieldPairIsOneFrame(t *testing.T) {
	frames := fieldClip().split(t)
	assert.Equal(t, []packet.Refs{{}, {1}, {1}, {2}, {1}}, refs(frames))
	assert.Equal(t, fieldClip().units, merge(t, frames))
}

func TestOrderRestartsAtMemoryReset(t *testing.T) {
	pts, _ := milliseconds(avcClip(avcPicture('D', wholeFrame, 0, 0), avcPicture('P', wholeFrame, 1, 6),
		avcPicture('R', wholeFrame, 2, 8), avcPicture('P', wholeFrame, 1, 4), avcPicture('b', wholeFrame, 2, 2)).split(t))
	assert.Equal(t, []int64{0, 40, 80, 160, 120}, pts)
}

func TestIntraOnlyStreamHasKeyFrames(t *testing.T) {
	c := avcClip(avcPicture('D', wholeFrame, 0, 0))
	for i, kind := range []byte("IIIIPP") {
		c.units = append(c.units, avcPicture(kind, wholeFrame, i+1, 2*(i+1)))
	}
	assert.Equal(t, []packet.Refs{{}, {1}, {1}, {}, {}, {1, 2, 3}, {1}}, refs(c.split(t)))
}

func temporalClip() clip {
	const trailN, trailR, switchR, rasl, cra = 0, 1, 3, 8, 21
	return clip{packet.H265, [][]byte{
		hevcPicture(cra, 0, 2), hevcPicture(rasl, 2, 1),
		hevcPicture(trailN, 1, 3), hevcPicture(trailN, 2, 4), hevcPicture(trailR, 0, 5),
		hevcPicture(trailR, 1, 6), hevcPicture(switchR, 1, 7),
		hevcPicture(cra, 0, 9), hevcPicture(rasl, 2, 8), hevcPicture(trailR, 0, 10),
	}}
}

func TestTemporalLayers(t *testing.T) {
	frames := temporalClip().split(t)
	assert.Equal(t, []packet.Refs{{}, {}, {2}, {1}, {4}, {3, 1}, {2}, {}, {1, 2}, {2}}, refs(frames))
	assert.True(t, frames[1].Base().Orphan, "leads the first picture")
	assert.True(t, frames[2].Base().Reference, "a higher sub-layer may use it")
	assert.False(t, frames[3].Base().Reference)
}

func TestCleanRandomAccessAfterHoleBecomesBrokenLink(t *testing.T) {
	const bla = 16
	c := temporalClip()
	frames := c.split(t)
	assert.Equal(t, c.units[7], merge(t, []packet.Frame{frames[0], frames[4], frames[7]})[2], "only higher sub-layers are missing")
	assert.Equal(t, hevcPicture(bla, 0, 9), merge(t, []packet.Frame{frames[0], frames[7]})[1])
}

func TestFramesBeforeFirstKeyAreOrphans(t *testing.T) {
	c := avcClip(avcPicture('P', wholeFrame, 5, 0), []byte("junk"), avcPicture('D', wholeFrame, 0, 0))
	frames := c.split(t)
	assert.True(t, frames[0].Base().Orphan && frames[1].Base().Orphan && frames[2].Base().Key)
	assert.Equal(t, c.units, merge(t, frames))
}

func TestSetFromDroppedFrameIsRepeatedOnce(t *testing.T) {
	update, next, last := avcPictureSet(3), avcPicture('P', wholeFrame, 1, 4), avcPicture('P', wholeFrame, 2, 6)
	c := avcClip(avcPicture('D', wholeFrame, 0, 0), slices.Concat(update, avcPicture('b', wholeFrame, 1, 2)), next, last)
	frames := c.split(t)
	assert.Equal(t, c.units, merge(t, frames))
	assert.Equal(t, [][]byte{c.units[0], slices.Concat(update, next), last}, merge(t, slices.Delete(frames, 1, 2)))
}

func TestLengthPrefixedStream(t *testing.T) {
	units, _ := byteStream.split(nil, avcPicture('D', wholeFrame, 0, 0))
	record := slices.Concat([]byte{1, 77, 0, 30, 0xFD, 0xE1}, framing(2).join(units[:1]), []byte{1}, framing(2).join(units[1:2]))
	d := packet.Description{Codec: packet.H264, Caps: "video/x-h264, stream-format=(string)avc, codec_data=(buffer)" + hex.EncodeToString(record)}
	data := framing(2).join(units[2:])
	frames := splitChunks(t, d, []codec.Chunk{untimed(data)})
	assert.True(t, frames[0].Base().Key)
	assert.Len(t, frames[0].Layers[0].Payload, 1+len(data), "the caps hold the sets")
	assert.Equal(t, [][]byte{data}, merge(t, frames))

	d.Caps = d.Caps[:len(d.Caps)-2]
	_, err := NewSplitter(d)
	assert.ErrorContains(t, err, "codec_data is missing or damaged")
}

func TestMissingTimesAreDerived(t *testing.T) {
	c := avcClip(avcPicture('D', wholeFrame, 0, 0), avcPicture('P', wholeFrame, 1, 4), avcPicture('b', wholeFrame, 2, 2),
		avcPicture('P', wholeFrame, 2, 8), avcPicture('b', wholeFrame, 3, 6), avcPicture('P', wholeFrame, 3, 10))
	wantPTS := []int64{1000, 1040, 1020, 1080, 1060, 1100}
	for name, stamp := range map[string]func(i int, c *codec.Chunk){
		"only DTS": func(i int, c *codec.Chunk) { c.DTS = time.Second + time.Duration(i)*20*time.Millisecond },
		"only PTS": func(i int, c *codec.Chunk) { c.PTS = time.Duration(wantPTS[i]) * time.Millisecond },
		"some PTS": func(i int, c *codec.Chunk) {
			if i%3 == 0 {
				c.PTS = time.Duration(wantPTS[i]) * time.Millisecond
			}
		},
	} {
		chunks := c.chunks()
		for i := range chunks {
			stamp(i, &chunks[i])
		}
		pts, dts := milliseconds(splitChunks(t, packet.Description{Codec: packet.H264, Rate: packet.Fraction{Num: 50, Den: 1}}, chunks))
		assert.Equal(t, wantPTS, pts, name)
		assert.Equal(t, []int64{920, 940, 960, 980, 1000, 1020}, dts, name)
	}
}

func TestTimedFramesAreNotDelayed(t *testing.T) {
	s, err := NewSplitter(packet.Description{Codec: packet.H264})
	require.NoError(t, err)
	chunk := untimed(avcPicture('D', wholeFrame, 0, 0))
	chunk.PTS = time.Second
	frames, err := s.Split(nil, chunk)
	require.NoError(t, err)
	assert.Len(t, frames, 1)

	s.Reset()
	chunk.Data = avcPicture('P', wholeFrame, 1, 2)
	frames, err = s.Split(nil, chunk)
	require.NoError(t, err)
	assert.True(t, frames[0].Base().Orphan, "its reference came before the reset")
}

// FuzzRoundTrip cuts its input into access units at each separator.
func FuzzRoundTrip(f *testing.F) {
	const separator = 0xFB
	for _, c := range []clip{fieldClip(), temporalClip()} {
		var data []byte
		for _, unit := range c.units {
			data = append(append(data, unit...), separator)
		}
		f.Add(c.codec == packet.H265, data, 0)
	}
	f.Fuzz(func(t *testing.T, isH265 bool, data []byte, seed int) {
		c := clip{codec: packet.H264}
		if isH265 {
			c.codec = packet.H265
		}
		for len(data) > 0 {
			n := slices.Index(append(slices.Clip(data), separator), separator)
			if n > 0 {
				c.units = append(c.units, data[:n])
			}
			data = data[min(n+1, len(data)):]
		}
		frames := c.split(t)
		require.Equal(t, c.units, merge(t, frames))
		merge(t, thin(frames, randomDrops(seed&0xFFFF)))
	})
}

func FuzzMerge(f *testing.F) {
	f.Add("stream-format=(string)hvc1, codec_data=(buffer)01", temporalClip().split(f)[7].Layers[0].Payload)
	f.Add("", fieldClip().split(f)[0].Layers[0].Payload)
	f.Fuzz(func(t *testing.T, caps string, data []byte) {
		for _, c := range []packet.Codec{packet.H264, packet.H265} {
			base := packet.Packet{Header: packet.Header{Key: true, Description: &packet.Description{Codec: c, Caps: caps}}, Payload: data}
			pictures, err := new(Merger).Merge(nil, packet.Frame{Layers: []packet.Packet{base}})
			require.Equal(t, err != nil, len(pictures) == 0)
		}
	})
}
