package spegdemux

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
)

// silentFrames is how many frames mpegaudioparse needs to be sure of a format.
const silentFrames = 3

// prime starts MPEG audio that begins with a gap, and returns the time it took.
// Given a gap before any frame, mpegaudioparse announces layer 1 whatever its
// input caps say, and decodebin then plugs a decoder that refuses the real audio.
func (out *output) prime(at time.Duration) (elapsed time.Duration) {
	if out.primed || !out.audio {
		return 0
	}
	out.primed = true
	frame, duration := silentFrame(gstutil.Caps(out.description.Caps).Structure())
	for i := 0; i < silentFrames && frame != nil; i++ {
		b := gstutil.NewBufferFrom(frame)
		b.SetTimes(at+elapsed, at+elapsed, duration)
		b.SetFlags(gstutil.BufferGap)
		out.pad.Push(b)
		elapsed += duration
	}
	return elapsed
}

// silentFrame returns a frame of MPEG audio layer 2 or 3 that allocates no bits
// (ISO/IEC 11172-3, 2.4.2.3), or nil for any other caps.
func silentFrame(caps gstutil.Structure) ([]byte, time.Duration) {
	layer, rate := int(caps.Fields.Int("layer")), int(caps.Fields.Int("rate"))
	index := slices.Index([]int{44100, 48000, 32000, 22050, 24000, 16000}, rate)
	if caps.Name != "audio/mpeg" || layer != 2 && layer != 3 || index < 0 {
		return nil, 0
	}
	// 160 kbit/s is allowed in every mode, and three such frames fill a parser's first read.
	const bitrate, mono = 160_000, 0xC0
	version, bitrateIndex, samples := 3, 7+layer, 1152
	if index >= 3 {
		version, bitrateIndex, samples = 2, 14, samples/(layer-1)
	}
	frame := make([]byte, samples*bitrate/8/rate)
	frame[0], frame[1], frame[2] = 0xFF, byte(0xE1|version<<3|(4-layer)<<1), byte(bitrateIndex<<4|index%3<<2)
	if caps.Fields.Int("channels") == 1 {
		frame[3] = mono
	}
	return frame, time.Duration(samples) * time.Second / time.Duration(rate)
}
