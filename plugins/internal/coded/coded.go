// Package coded is where standard coded video meets GStreamer: the caps, times
// and properties that spegenc, spegdec and spegshape share.
package coded

import (
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	mpegCaps = "video/mpeg, mpegversion=(int)[1,2], systemstream=(boolean)false"
	h26xCaps = "video/x-h264, stream-format=(string){avc,avc3,byte-stream}, alignment=(string)au; " +
		"video/x-h265, stream-format=(string){hvc1,hev1,byte-stream}, alignment=(string)au"

	// InputCaps are what can be split, and OutputCaps what is merged.
	InputCaps  gstutil.Caps = mpegCaps + "; " + h26xCaps
	OutputCaps gstutil.Caps = mpegCaps + ", parsed=(boolean)true; " + h26xCaps
)

// Orientation is the tag that says how a camera was held. The description of an
// H.264 or H.265 stream carries it as a field of its caps.
const Orientation = "image-orientation"

// Upright is the Orientation of a stream that has none.
const Upright = "rotate-0"

const maxThreads = 16

// Threads is the property that says how many threads share a frame.
var Threads = gstutil.Uint("threads", "Threads",
	"Threads that share an MPEG frame larger than standard definition (0 = automatic); the output does not depend on it",
	0, 0, maxThreads)

// Describe returns the description of a stream with one of InputCaps.
func Describe(caps gstutil.Caps) packet.Description {
	s := caps.Structure()
	fraction := func(name string) packet.Fraction {
		f, _ := s.Fields[name].(gstutil.Fraction)
		if f.Num <= 0 {
			return packet.Fraction{}
		}
		return packet.Fraction(f)
	}
	dimension := func(name string) int { return int(min(max(s.Fields.Int(name), 0), packet.MaxDimension)) }
	mode, _ := s.Fields["interlace-mode"].(string)
	return packet.Description{
		Codec:   map[string]packet.Codec{"video/mpeg": packet.MPEG2, "video/x-h264": packet.H264, "video/x-h265": packet.H265}[s.Name],
		Streams: 1, Width: dimension("width"), Height: dimension("height"),
		Rate: fraction("framerate"), PixelAspect: fraction("pixel-aspect-ratio"),
		Interlaced: mode != "" && mode != "progressive", Caps: string(caps),
	}
}

// Caps returns the caps of a described video stream, or "" if they are not among OutputCaps.
func Caps(d *packet.Description) gstutil.Caps {
	if d.Codec != packet.MPEG1 && d.Codec != packet.MPEG2 {
		if caps := gstutil.Caps(d.Caps); caps.Fixed() && caps.Intersect(h26xCaps) != "" {
			return caps
		}
		return ""
	}
	fields := gstutil.Fields{
		"mpegversion": int(d.Codec-packet.MPEG1) + 1, "systemstream": false, "parsed": true, "interlace-mode": "progressive",
	}
	if d.Interlaced {
		fields["interlace-mode"] = "mixed"
	}
	if d.Width > 0 && d.Height > 0 {
		fields["width"], fields["height"] = d.Width, d.Height
	}
	for name, f := range map[string]packet.Fraction{"framerate": d.Rate, "pixel-aspect-ratio": d.PixelAspect} {
		if f.Num > 0 && f.Den > 0 {
			fields[name] = gstutil.Fraction(f)
		}
	}
	return gstutil.NewCaps("video/mpeg", fields)
}

// Times returns a buffer's times and its DISCONT flag, as a chunk with no data.
func Times(b *gstutil.Buffer) codec.Chunk {
	known := func(t time.Duration) time.Duration {
		if t < 0 {
			return codec.NoTime
		}
		return t
	}
	return codec.Chunk{PTS: known(b.PTS()), DTS: known(b.DTS()), Duration: known(b.Duration()), Discont: b.Has(gstutil.BufferDiscont)}
}

// Buffer returns a new buffer that holds a picture.
func Buffer(p *codec.Picture) *gstutil.Buffer {
	b := gstutil.NewBufferFrom(p.Data)
	dts := p.DTS
	if dts != codec.NoTime {
		dts = max(dts, 0) // a muxer would take the PTS for a missing one, and step back after it
	}
	b.SetTimes(p.PTS, dts, p.Duration)
	if !p.Key {
		b.SetFlags(gstutil.BufferDeltaUnit)
	}
	if p.Discont {
		b.SetFlags(gstutil.BufferDiscont)
	}
	return b
}
