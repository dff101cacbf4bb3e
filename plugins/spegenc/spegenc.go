// Package spegenc is the element that splits coded video into layered packets.
//
//	gst-launch-1.0 filesrc location=in.m2v ! spegenc ! filesink location=in.packets
package spegenc

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/mpegcodec"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

var motionMeasure = gstutil.Enum("motion-measure", "Motion measure",
	"How a busy scene is told from a still one, in MPEG-1 and MPEG-2",
	"GstSpegMotionMeasure", mpegcodec.MotionVectors, []gstutil.EnumValue[mpegcodec.MotionMeasure]{
		{Value: mpegcodec.MotionVectors, Nick: "vectors", Blurb: "By the length of the motion vectors"},
		{Value: mpegcodec.MotionInterpolated, Nick: "interpolated", Blurb: "By the share of interpolated macroblocks in B pictures"},
	})

// Class is the element's type.
var Class = &gstutil.Class{
	Name: "spegenc", LongName: "SPEG layer splitter", Classification: "Codec/Converter/Video",
	Description: "Splits coded video into layers that can be dropped, without loss and without decoding",
	Pads:        []gstutil.PadTemplate{gstutil.SinkTemplate(coded.InputCaps), packetio.SrcTemplate},
	Properties:  []gstutil.Property{motionMeasure, coded.Threads},
	Stats: "frames, packets, bytes-in, bytes-out, slice-bytes (of MPEG-1 and MPEG-2 slices), " +
		"unparsed-bytes (of those, that travel in the base as they are), motion (1 to 255; high from 128; 0 if unknown)",
	New: newEncoder,
}

type encoder struct {
	*gstutil.Element
	sink    *gstutil.Pad
	out     *packetio.Output
	locator locator
	seeker  *packetio.Seeker
	inBytes atomic.Bool  // upstream's segment is in BYTES, so that seeks are ours
	delay   atomic.Int64 // the longest that a frame was held, in nanoseconds

	state // belongs to the streaming thread

	mu    sync.Mutex // guards stats; nothing is called with it held
	stats stats
}

type state struct {
	source      source
	caps        gstutil.Caps // the input's
	orientation string
	segment     gstutil.Segment
	// origin is the time for the next bytes if they have none: the segment's
	// start, or that of the key frame that a seek has led to.
	origin  codec.Chunk
	offset  int64 // in upstream's bytes, of the splitter's first
	saved   bool  // the input is a file
	leadIn  *codec.LeadIn
	frames  []packet.Frame
	packets []packet.Packet
	end     packet.Header // the frame after the last, and the time that the stream has reached
}

type stats struct {
	frames, packets, bytesIn, bytesOut uint64
	slices                             mpegcodec.SplitStats
	motion                             packet.Motion
}

func newEncoder(e *gstutil.Element) gstutil.Impl {
	enc := &encoder{Element: e}
	enc.sink = e.StaticPad("sink", gstutil.PadFuncs{Chain: enc.chain, Event: enc.sinkEvent})
	enc.out = packetio.NewOutput(e, gstutil.PadFuncs{Event: enc.srcEvent, Query: enc.srcQuery})
	enc.seeker = packetio.NewSeeker(enc.sink, &enc.locator)
	return enc
}

func (e *encoder) Start() error {
	e.state = state{origin: untimed}
	e.locator.reset()
	e.seeker.Reset()
	e.inBytes.Store(false)
	e.delay.Store(0)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats = stats{}
	return nil
}

func (e *encoder) Stop() { e.state = state{} }

func (e *encoder) Stats() gstutil.Fields {
	e.mu.Lock()
	defer e.mu.Unlock()
	s := &e.stats
	return gstutil.Fields{
		"frames": s.frames, "packets": s.packets, "bytes-in": s.bytesIn, "bytes-out": s.bytesOut,
		"slice-bytes": uint64(s.slices.SliceBytes), "unparsed-bytes": uint64(s.slices.UnparsedBytes), "motion": uint(s.motion),
	}
}

var untimed = codec.Chunk{PTS: codec.NoTime, DTS: codec.NoTime, Duration: codec.NoTime}

func (e *encoder) chain(b *gstutil.Buffer) gstutil.Flow {
	defer b.Unref()
	chunk := untimed
	if !e.inBytes.Load() {
		chunk = coded.Times(b)
	}
	if chunk.PTS == codec.NoTime && chunk.DTS == codec.NoTime {
		chunk.PTS, chunk.DTS = e.origin.PTS, e.origin.DTS
	}
	e.origin = untimed
	if chunk.Discont && e.segment.Rate < 0 { // reverse playback comes a group at a time
		if flow := e.drain(); flow != gstutil.FlowOK {
			return flow
		}
		e.splitter().Reset()
	}
	mapping := b.Map()
	defer mapping.Unmap()
	chunk.Data = mapping.Data
	e.mu.Lock()
	e.stats.bytesIn += uint64(len(chunk.Data))
	e.mu.Unlock()
	return e.push(e.splitter().Split(e.frames[:0], chunk))
}

func (e *encoder) drain() gstutil.Flow { return e.push(e.splitter().Drain(e.frames[:0])) }

// push sends what the splitter returned.
func (e *encoder) push(frames []packet.Frame, err error) gstutil.Flow {
	e.frames = frames
	defer clear(frames)
	if e.leadIn != nil {
		frames = e.leadIn.Filter(frames)
	}
	for i := range frames {
		if flow := e.pushFrame(&frames[i]); flow != gstutil.FlowOK {
			return flow
		}
	}
	if errors.Is(err, mpegcodec.ErrNotMPEG) {
		return e.PostError(gstutil.ErrWrongType.Wrap(err))
	} else if err != nil {
		return e.PostError(gstutil.ErrFormat.Wrap(err))
	}
	return gstutil.FlowOK
}

func (e *encoder) pushFrame(f *packet.Frame) gstutil.Flow {
	e.source.renumber(f)
	mapper.Plain(f)
	base := f.Base()
	e.end.Frame, e.end.PTS = f.Number+1, max(e.end.PTS, base.PTS+base.Duration)
	if base.Key {
		e.end.PTS = base.PTS + base.Duration // which forgets times from before a jump
	}
	// A frame is complete when the next one starts, and an anchor also waits for
	// the frames that are shown before it.
	if delay := min(max(base.PTS-base.DTS, base.Duration), maxDelay); e.source.mpeg != nil && delay > time.Duration(e.delay.Load())+time.Millisecond {
		e.delay.Store(int64(delay))
		e.PostLatency()
	}
	e.packets = f.AppendPackets(e.packets[:0])
	defer clear(e.packets)
	e.count(base)
	return e.out.PushAll(e.packets)
}

// maxDelay keeps a jump in the timestamps from being reported as latency.
const maxDelay = time.Second

func (e *encoder) count(base *packet.Header) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats.frames++
	e.stats.motion = base.Motion
	for i := range e.packets {
		e.stats.packets++
		e.stats.bytesOut += uint64(e.packets[i].Size())
	}
	if e.source.mpeg != nil {
		e.stats.slices = e.source.mpeg.Stats
	}
}
