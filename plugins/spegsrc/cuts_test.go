package spegsrc

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

func TestListMixesPCMWithOtherSound(t *testing.T) {
	const length = 15 * period
	clip := func(audio string) string { return pack(t, testkit.Clip{Frames: 30, Audio: audio}).path + "#t=0.4,1" }
	aac, pcm, float := clip("aac"), clip("pcm_s16le"), clip("pcm_f32le -ar 44100 -ac 2")
	for name, lines := range map[string][]string{
		"coded first": {aac, pcm, float, aac},
		"PCM first":   {pcm, aac, float},
		"PCM only":    {pcm, float, pcm},
	} {
		for _, playbin := range playbins {
			t.Run(name+" "+playbin, func(t *testing.T) {
				p := play(t, playbin, "speg+file://"+writeList(t, lines...), false)
				for _, first := range []int{0, 1} {
					if first > 0 {
						p.seek(1, 15*first, -1, gstutil.SeekAccurate)
					}
					assert.Len(t, p.toEnd(), 15*(len(lines)-first))
					heard := tapped("audio")
					for i := range lines[first:] {
						middle := time.Duration(i)*length + length/2
						assert.True(t, slices.ContainsFunc(heard, func(b seen) bool { return (b.running - middle).Abs() < length/4 }), "clip %d", first+i)
					}
				}
			})
		}
	}
}

func TestFastPlayStaysInsideAClip(t *testing.T) {
	f := pack(t, testkit.Clip{Frames: 100, Codec: "libx264", Audio: "aac", Options: "-g 25 -sc_threshold 0"})
	// The second has no key frame.
	for fragment, inside := range map[string][]int{"#t=1.2,3.2": count(30, 79), "#t=1.2,1.8": count(30, 44)} {
		for _, playbin := range playbins {
			p := play(t, playbin, "speg+file://"+f.path+fragment, false)
			for _, rate := range []float64{16, -16} {
				p.seek(rate, 0, -1, 0)
				assert.Subset(t, inside, numbers(f.pictures, p.toEnd()), "%s %s at %v", playbin, fragment, rate)
			}
			p.SetState(gstutil.StateNull)
		}
	}
}

func TestClipThatBeginsJustAfterTheSound(t *testing.T) {
	// At 100 frames a second, some of these clips have one packet within their lead-in.
	f := pack(t, testkit.Clip{Frames: 60, Rate: 100, Size: "64x48", Audio: "libvorbis", Options: "-bsf:a noise=drop=floor(n/14)"})
	for first := 25; first < 42; first++ {
		p := play(t, "playbin", fmt.Sprintf("speg+file://%s#t=0.%d", f.path, first), false)
		assert.NotEmpty(t, p.toEnd())
		p.SetState(gstutil.StateNull)
	}
}
