package mpegcodec

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
	"github.com/gst-speg/gst-speg/internal/packet"
)

func eachStream(t *testing.T, test func(*testing.T, mpegtest.Stream)) {
	t.Helper()
	for name, stream := range streams {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, stream)
		})
	}
}

func TestAnySetOfDroppedPacketsDecodes(t *testing.T) {
	eachStream(t, func(t *testing.T, stream mpegtest.Stream) {
		frames, random := split(t, stream.Bytes()), rand.New(rand.NewPCG(3, 4))
		var all []byte
		shown := 0
		for round := range 6 {
			kept := keep(frames, func(i int) int { return max(random.IntN(6), 1-i) })
			for i, f := range kept {
				if last := len(f.Layers) - 1; last > 0 && random.IntN(2) == 0 {
					kept[i].Layers = append(f.Layers[:last:last], f.Layers[last].Truncate(random.IntN(len(f.Layers[last].Payload))))
				}
			}
			options := MergeOptions{Fill: round%2 == 0, Options: layer.Options{Quantiser: uint8(round / 4 * 7)}}
			pictures := slices.DeleteFunc(merge(t, kept, options), func(p codec.Picture) bool { return len(p.Data) <= mpeg.StartCodeSize })
			if options.Fill {
				require.Len(t, pictures, len(frames))
			}
			all, shown = append(all, join(pictures)...), shown+len(pictures)
		}
		assert.Len(t, decode(t, all), shown)
	})
}

// With only levels of 1 in the stream, losing the last plane must give exactly
// the prediction, however the macroblocks were retyped and skipped for it.
func TestEmptiedMacroblocksKeepTheirPrediction(t *testing.T) {
	eachStream(t, func(t *testing.T, stream mpegtest.Stream) {
		if stream.Faint = true; stream.Columns == 1 {
			t.Skip("its planes are too small to leave the base")
		}
		rewritten := join(merge(t, keep(split(t, stream.Bytes()), func(int) int { return 1 }), MergeOptions{}))
		stream.NoResidual = true
		assert.Less(t, len(rewritten), len(stream.Bytes()))
		assert.Equal(t, decode(t, stream.Bytes()), decode(t, rewritten))
	})
}

func TestFramesThatRemainKeepTheirPixels(t *testing.T) {
	// Matrices come with frames 2, 5, 8 and so on, and the sequence header with frame 0.
	stream := streams["matrix extensions"]
	frames, source := split(t, stream.Bytes()), decode(t, stream.Bytes())
	for name, dropped := range map[string][]int{"B frames": {2, 5, 12}, "a P frame": {4, 17}, "the start": {0}} {
		pictures := merge(t, without(frames, dropped...), MergeOptions{Options: layer.Options{Compact: true}})
		var want []string
		for _, p := range inDisplayOrder(pictures) {
			if len(p.Data) > mpeg.StartCodeSize {
				want = append(want, source[(p.PTS+time.Millisecond)/p.Duration])
			}
		}
		assert.Equal(t, want, decode(t, join(pictures)), name)
	}
}

func inDisplayOrder(pictures []codec.Picture) []codec.Picture {
	return slices.SortedFunc(slices.Values(pictures), func(a, b codec.Picture) int { return cmp.Compare(a.PTS, b.PTS) })
}

func TestFillNeverStepsBack(t *testing.T) {
	stream := mpegtest.Stream{Pictures: "IPBBBBPBBBBPBBIBBBPBBP", MPEG2: true}
	frames, source := split(t, stream.Bytes()), decode(t, stream.Bytes())
	for _, dropped := range [][]int{{2, 4, 8, 10}, {3, 4, 7, 8, 9, 10, 16}, {6}, {14}, {21}} {
		pictures := merge(t, without(frames, dropped...), MergeOptions{Fill: true})
		var order []int
		for _, sum := range decode(t, join(pictures)) {
			order = append(order, slices.Index(source, sum))
		}
		assert.Len(t, order, len(source))
		assert.True(t, slices.IsSorted(order), "dropping %v shows %v", dropped, order)
		assert.True(t, slices.IsSortedFunc(pictures, func(a, b codec.Picture) int { return cmp.Compare(a.DTS, b.DTS) }))
		for i, p := range inDisplayOrder(pictures) {
			assert.InDelta(t, time.Duration(i)*time.Second*1001/30000, p.PTS, 100)
			assert.True(t, p.Repeat || order[i] == i, "picture %d is in its place", i)
		}
	}
}

func TestRepeatsFollowAJumpInTime(t *testing.T) {
	for _, jump := range []time.Duration{time.Hour, -time.Hour} {
		frames := split(t, mpegtest.Stream{Pictures: "IPBBPBBP", MPEG2: true}.Bytes())
		for i := range frames {
			shift := 2*time.Hour + time.Duration(i/4)*jump
			frames[i].Base().PTS += shift
			frames[i].Base().DTS += shift
		}
		pictures := merge(t, without(frames, 5, 6), MergeOptions{Fill: true})
		require.Len(t, pictures, len(frames))
		for i, p := range pictures {
			assert.InDelta(t, frames[i].Base().PTS, p.PTS, 100, "frame %d", i)
		}
	}
}

func TestFillKeepsPulldownInStep(t *testing.T) {
	stream := streams["pulldown"]
	stream.Captions = false
	frames := split(t, stream.Bytes())
	whole := inDisplayOrder(merge(t, frames, MergeOptions{}))
	filled := inDisplayOrder(merge(t, without(frames, 2, 3, 4, 15), MergeOptions{Fill: true}))
	require.Len(t, filled, len(whole))
	state, top := mpeg.NewState(mpeg.Format420), true
	for i, p := range filled {
		state.Scan(p.Data)
		assert.Equal(t, top, state.Picture.TopFieldFirst, "picture %d", i)
		top = top != state.Picture.RepeatFirstField
		assert.InDelta(t, whole[i].PTS, p.PTS, float64(17*time.Millisecond))
		if i > 0 {
			assert.InDelta(t, filled[i-1].PTS+filled[i-1].Duration, p.PTS, 100)
		}
	}
}

func TestCaptionsOutliveTheirPictures(t *testing.T) {
	stream := streams["progressive"]
	for _, fill := range []bool{false, true} {
		pictures := inDisplayOrder(merge(t, without(split(t, stream.Bytes()), 2, 4, 14), MergeOptions{Fill: fill}))
		require.Len(t, pictures, len(stream.Pictures))
		for i, p := range pictures {
			assert.Equal(t, 1, bytes.Count(p.Data, []byte("GA94")))
			assert.Contains(t, string(p.Data), string(mpegtest.Caption(i)))
		}
	}
}

func TestMissingFramesBecomeGaps(t *testing.T) {
	var gaps []int
	pictures := merge(t, without(split(t, streams["MPEG-1"].Bytes()), 2, 13), MergeOptions{})
	for _, p := range pictures {
		if p.Data == nil {
			gaps = append(gaps, int((p.PTS+time.Millisecond)/p.Duration))
		}
	}
	assert.Equal(t, []int{1, 13, 14, 15}, gaps)
}

func TestLosingBytesClearsTheBufferDelay(t *testing.T) {
	frames := split(t, streams["MPEG-1"].Bytes())
	for i, p := range merge(t, keep(frames, func(i int) int { return packet.MaxLayers - min(i, 1)*3 }), MergeOptions{}) {
		header := p.Data[bytes.Index(p.Data, mpeg.StartCode(mpeg.PictureCode))+mpeg.StartCodeSize:]
		assert.Equal(t, i > 0, header[2] == 0xFF, "picture %d", i)
	}
}

func TestTheEndCodeOutlivesTheLastPicture(t *testing.T) {
	frames := split(t, streams["MPEG-1"].Bytes())
	for _, fill := range []bool{false, true} {
		assert.True(t, endsSequence(join(merge(t, without(frames, len(frames)-1), MergeOptions{Fill: fill}))))
	}
}
