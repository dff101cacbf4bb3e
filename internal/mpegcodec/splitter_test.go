package mpegcodec

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
	"github.com/gst-speg/gst-speg/internal/packet"
)

const frameTime = time.Second * 1001 / 30000

// frameChunks cuts a stream as a demuxer would.
func frameChunks(data []byte) (chunks []codec.Chunk) {
	var framer mpeg.Framer
	for _, f := range framer.Flush(framer.Push(nil, data)) {
		chunks = append(chunks, untimed(data[f.Offset:][:f.Size]))
	}
	return chunks
}

func TestReferencesFollowTheGroups(t *testing.T) {
	frames := split(t, mpegtest.Stream{Pictures: "IBPBBIBP"}.Bytes())
	want := []packet.Refs{{}, {1}, {2}, {1}, {2}, {}, {1, 4}, {2}}
	for i, f := range frames {
		assert.Equal(t, want[i], f.Base().Refs, "frame %d", i)
		assert.Equal(t, i == 1, f.Base().Orphan, "only the first B frame lacks a reference")
		assert.Equal(t, i == 0 || i == 5, f.Base().Key && f.Base().Description != nil)
	}
}

func TestARecordingThatStartsMidGroup(t *testing.T) {
	whole := mpegtest.Stream{Pictures: "IPPP", MPEG2: true, Chroma422: true, NoEnd: true}.Bytes()
	data, s := slices.Concat(whole[len(whole)/2:], whole), NewSplitter()
	frames := splitChunks(t, s, untimed(data))
	assert.Less(t, s.Stats.UnparsedBytes, s.Stats.SliceBytes/8, "the later header tells how to parse the start")
	for i, f := range frames {
		assert.Equal(t, i < len(frames)-4, f.Base().Orphan)
	}
	assert.Equal(t, data, join(merge(t, frames, MergeOptions{})))
	assert.Len(t, decode(t, join(merge(t, without(frames, 0), MergeOptions{}))), 4)
}

func TestAHeaderKeptOutsideTheStreamIsPutIn(t *testing.T) {
	data := streams["progressive"].Bytes()
	group := bytes.Index(data, mpeg.StartCode(mpeg.GroupCode))
	s := NewSplitter()
	s.Declare(data[:group])
	assert.Equal(t, data, join(merge(t, splitChunks(t, s, untimed(data[group:])), MergeOptions{})))
}

func TestTimes(t *testing.T) {
	const start = 10 * time.Second
	stream := streams["field pictures"]
	shown := stream.Shown()
	for name, stamp := range map[string]func(i int, c *codec.Chunk){
		"every PTS": func(i int, c *codec.Chunk) { c.PTS = start + time.Duration(shown[i])*frameTime },
		"a PTS now and then": func(i int, c *codec.Chunk) {
			if i%8 == 0 {
				c.PTS = start + time.Duration(shown[i])*frameTime
			}
		},
		"DTS only": func(i int, c *codec.Chunk) { c.DTS = start + time.Duration(i)*frameTime },
		"DTS as the PTS": func(i int, c *codec.Chunk) {
			if i == 0 || stream.Pictures[i] == 'B' || stream.Pictures[i+1] == 'B' {
				c.PTS = start + time.Duration(i)*frameTime
			}
		},
	} {
		chunks := frameChunks(stream.Bytes())
		for i := range chunks {
			stamp(i, &chunks[i])
		}
		for i, f := range splitChunks(t, NewSplitter(), chunks...) {
			assert.InDelta(t, start+time.Duration(shown[i])*frameTime, f.Base().PTS, 100, "%s: frame %d", name, i)
			assert.InDelta(t, start+time.Duration(i-1)*frameTime, f.Base().DTS, 100, "%s: frame %d", name, i)
		}
	}
}

func TestPulldownTimesComeFromTheFields(t *testing.T) {
	stream := streams["pulldown"]
	for i, f := range split(t, stream.Bytes()) {
		shown := time.Duration(stream.Shown()[i])
		assert.InDelta(t, (5*shown+1)/2*frameTime/2, f.Base().PTS, 100)
		assert.InDelta(t, (3-shown%2)*frameTime/2, f.Base().Duration, 100)
	}
}

func TestTimestampJumpsAreFollowed(t *testing.T) {
	chunks := frameChunks(mpegtest.Stream{Pictures: "IPIPIP"}.Bytes())
	chunks[0].PTS, chunks[2].PTS, chunks[4].PTS = time.Hour, time.Second, time.Minute
	for i, f := range splitChunks(t, NewSplitter(), chunks...) {
		assert.InDelta(t, chunks[i&^1].PTS+time.Duration(i%2)*frameTime, f.Base().PTS, 100)
		assert.InDelta(t, f.Base().PTS-frameTime, f.Base().DTS, 100)
	}
}

func TestAnAnchorWaitsOnlyForItsBFrames(t *testing.T) {
	s := NewSplitter()
	var counts []int
	for _, chunk := range frameChunks(mpegtest.Stream{Pictures: "IPPBBPP"}.Bytes()) {
		frames, err := s.Split(nil, chunk)
		require.NoError(t, err)
		counts = append(counts, len(frames))
	}
	assert.Equal(t, []int{0, 1, 1, 0, 0, 3, 2}, counts)
}

func TestWrongInputIsNamed(t *testing.T) {
	video := streams["MPEG-1"].Bytes()
	for want, data := range map[string][]byte{
		"this is an MPEG program stream: put parsebin in front": append([]byte("\x00\x00\x01\xba\x21\x00\x01\x00\x01\x80\x00\x01"), video...),
		"this is an MP4 or QuickTime file":                      append([]byte("\x00\x00\x00\x14ftypqt  "), video...),
		"leave spegenc out":                                     split(t, video)[0].Layers[0].Append(nil),
		"no sequence header and no picture":                     []byte("plain text"),
	} {
		s := NewSplitter()
		frames, err := s.Split(nil, untimed(data))
		if err == nil {
			frames, err = s.Drain(frames)
		}
		require.ErrorIs(t, err, ErrNotMPEG)
		require.ErrorContains(t, err, want)
		assert.Empty(t, frames)
	}
}

func TestAStreamThatLostItsOnlySequenceHeaderComesBack(t *testing.T) {
	data := streams["progressive"].Bytes()[4:]
	assert.Equal(t, data, join(merge(t, split(t, data), MergeOptions{})))
}
