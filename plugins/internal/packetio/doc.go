// Package packetio is how every element reads and writes video/x-speg.
//
// A filter is an [Input], an [Output] and a function for each packet:
//
//	f.in = packetio.NewInput(e, packetio.InputFuncs{Packet: f.packet})
//	f.out = packetio.NewOutput(e, gstutil.PadFuncs{Event: f.in.SrcEvent, Query: f.in.SrcQuery})
//
//	func (f *filter) packet(p packet.Packet) gstutil.Flow { return f.out.Forward(f.in, p) }
//
// Whatever comes in, the element sees stream-start, parsed caps, a TIME segment
// and then packets whose times are valid in that segment. An element whose
// base class owns the sink pad uses a [Reader] instead of an Input.
//
// With parsed=true in the caps, a buffer is one packet and upstream has made
// the segment. Otherwise the input is bytes in any chunking. In a BYTES segment
// (a file, TCP, HTTP) playback starts at the stream's earliest time; in a TIME
// segment (SRT, UDP) times are shifted to those of arrival. In both, jumps in
// the timestamps are bridged.
package packetio

import "github.com/gst-speg/gst-speg/gstutil"

// Caps for pad templates. ParsedCaps are also fixed, fit for a caps event.
//
// Where it is known, a field "streams" gives the number of streams, by which
// an autoplugger chooses between spegdec and spegdemux.
const (
	AnyCaps    gstutil.Caps = "video/x-speg"
	ParsedCaps gstutil.Caps = "video/x-speg, parsed=(boolean)true"
)

// The templates of an Input's and an Output's pads.
var (
	SinkTemplate = gstutil.SinkTemplate(AnyCaps)
	SrcTemplate  = gstutil.SrcTemplate(ParsedCaps)
)
