package h26x

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
)

var trials = flag.Int("trials", 2, "random sets of dropped frames to decode for each clip")

// requireExactPixels checks that every kept frame, and no other, decodes as it
// does in the whole clip, and that the derived times put them in the same order.
func requireExactPixels(t *testing.T, c clip) []packet.Frame {
	t.Helper()
	frames := c.split(t)
	require.Equal(t, c.units, merge(t, frames), "with nothing dropped")
	sums := c.checksums(t)
	require.Len(t, sums, len(frames))
	sumOf := map[uint64]string{}
	for i, frame := range inDisplayOrder(frames) {
		sumOf[frame.Number] = sums[i]
		require.LessOrEqual(t, frame.Base().DTS, frame.Base().PTS)
	}
	for seed := range *trials {
		kept := thin(frames, randomDrops(seed))
		if len(kept) == 0 {
			continue
		}
		var want []string
		for _, frame := range inDisplayOrder(kept) {
			want = append(want, sumOf[frame.Number])
		}
		require.Equal(t, want, clip{c.codec, merge(t, kept)}.checksums(t), "seed %d", seed)
	}
	return frames
}

func count(frames []packet.Frame) (keys, disposable int) {
	for _, frame := range frames {
		if frame.Base().Key {
			keys++
		} else if !frame.Base().Reference {
			disposable++
		}
	}
	return keys, disposable
}

// withSetsOnce removes the parameter sets that repeat an earlier one.
func (c clip) withSetsOnce() clip {
	var p parser
	_ = p.configure(&packet.Description{Codec: c.codec})
	for i, data := range c.units {
		units, _ := byteStream.split(nil, data)
		c.units[i] = byteStream.join(slices.DeleteFunc(units, func(unit []byte) bool {
			set, changed := p.keepSet(unit)
			return set != nil && !changed
		}))
	}
	return c
}

func TestKeptFramesDecodeExactly(t *testing.T) {
	for _, tc := range []struct {
		name             string
		codec            packet.Codec
		params           string
		keys, disposable int
	}{
		{"x264 without B frames", packet.H264, "bframes=0:ref=4", 10, 0},
		{"x264 B frames", packet.H264, "b-pyramid=none", 10, 100},
		{"x264 pyramid", packet.H264, "b-pyramid=normal:ref=5:direct=temporal", 10, 70},
		{"x264 open GOP", packet.H264, "open-gop=1:b-pyramid=none", 10, 100},
		{"x264 open GOP, pyramid", packet.H264, "open-gop=1:ref=16:direct=temporal", 10, 70},
		{"x264 open GOP, strict pyramid, slices", packet.H264, "open-gop=1:b-pyramid=strict:slices=3:cabac=0", 10, 70},
		{"x264 open GOP, interlaced", packet.H264, "open-gop=1:tff=1", 10, 70},
		{"x264 intra refresh", packet.H264, "intra-refresh=1:bframes=0", 1, 0},
		{"x265 without B frames", packet.H265, "bframes=0:ref=4", 10, 0},
		{"x265 closed GOP, leading pictures", packet.H265, "open-gop=0:radl=2:min-keyint=15:b-pyramid=0", 10, 100},
		{"x265 open GOP, pyramid, slices", packet.H265, "open-gop=1:ref=4:slices=2:log2-max-poc-lsb=5", 10, 70},
		{"x265 temporal layers, interlaced", packet.H265, "temporal-layers=1:interlace=tff", 10, 60},
		{"x265 intra refresh", packet.H265, "intra-refresh=1:bframes=0", 1, 0},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			c := encode(t, tc.codec, "keyint=15:b-adapt=0:bframes=3:"+tc.params).withSetsOnce()
			keys, disposable := count(requireExactPixels(t, c))
			assert.Equal(t, tc.keys, keys, "key frames")
			assert.GreaterOrEqual(t, disposable, tc.disposable, "frames that nothing needs")
		})
	}
}

func TestCorpusDecodesExactly(t *testing.T) {
	corpus := os.Getenv("SPEG_CORPUS")
	if corpus == "" {
		t.Skip("SPEG_CORPUS is not set")
	}
	files, err := filepath.Glob(filepath.Join(corpus, "b-*"))
	require.NoError(t, err)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			keys, disposable := count(requireExactPixels(t, load(t, packet.H264, "-i", file, "-c:v", "copy")))
			t.Logf("%d key frames, %d that nothing needs", keys, disposable)
		})
	}
}
