package mpegcodec

import (
	"testing"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

// BenchmarkSplitAndMerge is also what scripts/retrain-build profiles.
func BenchmarkSplitAndMerge(b *testing.B) {
	const grain = "-vf noise=alls=6:allf=t,rotate=t/8 "
	for name, clip := range map[string]testkit.Clip{
		"MPEG-1": {Name: "clip.m1v", Codec: "mpeg1video", Size: "352x288", Options: grain + "-b:v 1150k"},
		"MPEG-2": {Size: "720x576", Options: grain + "-b:v 5M -flags +ildct+ilme"},
	} {
		b.Run(name, func(b *testing.B) {
			data := testkit.ReadFile(b, clip.Make(b))
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				frames := split(b, data)
				merge(b, frames, MergeOptions{})
				merge(b, keep(frames, func(i int) int { return 2 + i%2 }), MergeOptions{})
			}
		})
	}
}
