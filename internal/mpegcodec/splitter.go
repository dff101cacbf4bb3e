package mpegcodec

import (
	"math"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// SplitOptions can change between calls.
type SplitOptions struct {
	Motion MotionMeasure
	// Threads is how many threads share a large frame; 0 is automatic.
	Threads int
	// Overlap lets the other threads split a frame while the caller fetches the
	// next. The frame comes out only then, so this is for input that never waits.
	Overlap bool
}

// SplitStats counts what a Splitter has split.
type SplitStats struct {
	// SliceBytes is the size of all slices, and UnparsedBytes the part of it
	// that travels as it is, in the base.
	SliceBytes, UnparsedBytes int64
}

// Splitter is the codec.Splitter for MPEG-1 and MPEG-2 video in any chunking.
type Splitter struct {
	Options SplitOptions
	Stats   SplitStats
	// Placed, if set, is told where each frame that is put out started, in bytes
	// of input since the last Reset.
	Placed func(offset int64, base *packet.Header)

	framer  mpeg.Framer
	stamps  stamps
	probe   probe
	state   mpeg.State
	anchor  mpeg.State // state, as it was after the latest anchor
	bands   [maxBands]layer.Splitter
	next    uint64
	anchors [2]reference // the latest, and the one before it
	display timeline
	motion  motionMeter
	frames  []mpeg.Frame
	team    team
	job     *splitJob // whose slices are being split
}

type splitJob struct {
	*frame
	content
	*task
}

// reference is an anchor that later frames may depend on.
type reference struct {
	exists, orphan, key bool
	closed, brokenLink  bool
	number              uint64
}

// frame is a frame that is split and waits for its time to be known.
type frame struct {
	opening
	offset   int64
	layers   []packet.Packet
	side     []byte
	sequence mpeg.Sequence
	stamp    stamp
	activity layer.Activity
}

// NewSplitter returns a splitter for bare bytes, which it checks are MPEG video.
func NewSplitter() *Splitter {
	return &Splitter{state: mpeg.NewState(mpeg.FormatMPEG1)}
}

// Declare says that a container calls the stream MPEG video, and gives the
// sequence header that it keeps outside the stream, if any.
func (s *Splitter) Declare(header []byte) {
	if s.probe.declared = true; !s.probe.done {
		s.state.Scan(header)
		s.probe.done = s.state.HasSequence()
	}
}

// Split implements codec.Splitter.
func (s *Splitter) Split(dst []packet.Frame, chunk codec.Chunk) ([]packet.Frame, error) {
	if err := s.probe.sniff(chunk.Data); err != nil {
		return dst, err
	}
	s.stamps.add(s.framer.Offset(), chunk)
	s.frames = s.framer.Push(s.frames[:0], chunk.Data)
	if len(s.frames) == 0 {
		return dst, nil
	}
	return s.take(dst, false)
}

// Drain implements codec.Splitter.
func (s *Splitter) Drain(dst []packet.Frame) ([]packet.Frame, error) {
	s.frames = s.framer.Flush(s.frames[:0])
	dst, err := s.take(dst, true)
	if err == nil {
		dst, err = s.finish(dst)
	}
	return s.appendFrames(dst, s.display.release()), err
}

// Reset implements codec.Splitter.
func (s *Splitter) Reset() {
	if s.job != nil {
		_ = s.job.join(false) // only to free the bands: the frame is discarded
		s.job = nil
	}
	s.framer, s.stamps, s.anchors = mpeg.Framer{}, stamps{}, [2]reference{}
	s.display, s.motion = timeline{}, motionMeter{}
	s.probe.held, s.probe.heldBytes = nil, 0
}

func (s *Splitter) take(dst []packet.Frame, final bool) ([]packet.Frame, error) {
	defer clear(s.frames)
	frames, err := s.probe.admit(s.frames, final, &s.state)
	for i := 0; i < len(frames) && err == nil; i++ {
		if dst, err = s.finish(dst); err != nil {
			break
		}
		if s.begin(&frames[i]); !s.Options.Overlap || s.job.helpers == 0 || endsSequence(s.job.side) {
			dst, err = s.finish(dst)
		}
	}
	return dst, err
}

func (s *Splitter) begin(source *mpeg.Frame) {
	f := &frame{offset: source.Offset, stamp: s.stamps.take(source), side: sidePayload(source.Parts)}
	c := s.prepare(f, source)
	s.job = &splitJob{f, c, s.team.start(s.Options.Threads, len(c.bands), func(i int) error {
		c.bands[i].coded, c.bands[i].report = s.bands[i].Split(c.bands[i].parts)
		return nil
	})}
}

// finish completes the frame that was begun, if any, and appends the frames that are then ready.
func (s *Splitter) finish(dst []packet.Frame) ([]packet.Frame, error) {
	job := s.job
	if s.job = nil; job == nil {
		return dst, nil
	}
	if err := job.join(s.Options.Overlap); err != nil {
		return dst, err
	}
	s.makePackets(job.frame, &job.content)
	return s.appendFrames(dst, s.display.add(job.frame)...), nil
}

func (s *Splitter) makePackets(f *frame, c *content) {
	var report layer.Report
	for i := range c.bands {
		report.Add(&c.bands[i].report)
	}
	s.Stats.SliceBytes += int64(report.SliceBytes)
	s.Stats.UnparsedBytes += int64(report.Unparsed)
	f.activity = report.Activity

	payloads := c.marshal()
	f.layers = make([]packet.Packet, len(payloads))
	for i, payload := range payloads {
		f.layers[i] = packet.Packet{Payload: payload, Header: packet.Header{
			Kind: packet.Refinement, Frame: s.next, Layer: uint8(i),
			Distortion: float32(report.Distortion[layer.Planes-len(payloads)+i]),
		}}
	}
	f.layers[0].Header = s.baseHeader(f, &report)
	f.layers[0].Layers = uint8(len(payloads))
	s.next++
}

// prepare reads a frame's headers, and works out what it must carry to be
// usable with nothing but its references.
func (s *Splitter) prepare(f *frame, source *mpeg.Frame) content {
	parts, pointers := make([]layer.Part, len(source.Parts)), make([]*layer.Part, len(source.Parts))
	for i, part := range source.Parts {
		parts[i].Part, pointers[i] = part, &parts[i]
	}
	before := s.state
	c := content{format: before.Sequence.Format}
	s.state.Resume(c.format)
	f.opening = scanParts(&s.state, pointers)
	if f.sequence = s.state.Sequence; !s.state.HasSequence() {
		f.sequence = s.probe.sequence
	}
	if !f.Sequence && before.HasSequence() {
		if f.picture.Type == mpeg.PictureI || f.picture.Type == mpeg.PictureD {
			c.sequence = before.SequenceHeader
		}
		implied := c.startState(s.anchor)
		if implied.Scan(parts[0].Headers); implied.Matrices != parts[0].Matrices && c.format != mpeg.FormatMPEG1 {
			c.matrices = before.Matrices.Extension()
		}
	}
	if f.isAnchor() {
		s.anchor = s.state
	}
	c.bands = cutBands(parts, source.Size)
	return c
}

// baseHeader works out what a frame depends on.
func (s *Splitter) baseHeader(f *frame, report *layer.Report) packet.Header {
	h := packet.Header{Kind: packet.Base, Frame: s.next, Reference: f.isAnchor(), Discont: f.stamp.discont}
	h.Orphan = !s.state.HasSequence()
	need := func(r reference) {
		if distance := s.next - r.number; r.exists && distance <= math.MaxUint16 {
			h.Refs[h.Refs.Len()] = uint16(distance)
			h.Orphan = h.Orphan || r.orphan
		} else {
			h.Orphan = true
		}
	}
	switch latest := s.anchors[0]; f.picture.Type {
	case mpeg.PictureI, mpeg.PictureD:
		h.Key = !h.Orphan
	case mpeg.PictureP:
		need(latest)
	case mpeg.PictureB:
		need(latest)
		// closed_gop is believed only where the macroblocks bear it out.
		backwardOnly := latest.closed && report.Activity.Predicted[0] == 0 && report.Unparsed == 0
		if latest.key && !backwardOnly {
			need(s.anchors[1])
			h.Orphan = h.Orphan || latest.brokenLink
		}
	default:
		h.Orphan = true
	}
	if h.Key || s.next == 0 {
		h.Description = describe(&f.sequence)
	}
	if h.Reference {
		s.anchors = [2]reference{{true, h.Orphan, h.Key, f.ClosedGroup, f.BrokenLink, s.next}, s.anchors[0]}
	}
	return h
}

func describe(s *mpeg.Sequence) *packet.Description {
	d := &packet.Description{
		Codec: packet.MPEG2, Streams: 1, Width: s.Width, Height: s.Height,
		Rate: packet.Fraction{Num: s.RateNum, Den: s.RateDen}, Interlaced: !s.Progressive,
	}
	if s.Format == mpeg.FormatMPEG1 {
		d.Codec = packet.MPEG1
	}
	d.PixelAspect.Num, d.PixelAspect.Den = s.PixelAspect()
	return d
}

// appendFrames appends groups of frames whose times are set.
func (s *Splitter) appendFrames(dst []packet.Frame, groups ...[]*frame) []packet.Frame {
	for _, group := range groups {
		s.motion.measure(group, s.Options.Motion)
		for _, f := range group {
			base := &f.layers[0]
			if f.isAnchor() {
				base.Payload[runOffset] = byte(len(group) - 1)
			}
			if s.Placed != nil {
				s.Placed(f.offset, &base.Header)
			}
			out := packet.Frame{Number: base.Frame, Layers: f.layers}
			if f.side != nil {
				out.Side = &packet.Packet{Payload: f.side, Header: packet.Header{
					Kind: packet.Side, Priority: packet.Highest, Frame: base.Frame, PTS: base.PTS, Duration: base.Duration,
				}}
			}
			dst = append(dst, out)
		}
	}
	return dst
}
