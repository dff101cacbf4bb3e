package store

import (
	"bytes"
	"compress/flate"
	"io"
	"math"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// A table is a stretch's metadata in two columns. The shape (flags, references
// and times) repeats from GOP to GOP and is deflated; the measures (sizes,
// motion and distortion) do not, and are not.
//
//	start  length of measures  measures  deflated shape

// maxPrefix is the longest start of a stream's bases that is stored only once.
const maxPrefix = 64

type tableWriter struct {
	shape, measures []byte
	deflater        *flate.Writer
}

func (t *tableWriter) marshal(s *Stretch) []byte {
	t.shape, t.measures = appendNumber(t.shape[:0], len(s.Streams)), t.measures[:0]
	for _, frames := range s.Streams {
		if t.shape = appendNumber(t.shape, len(frames)); len(frames) > 0 {
			t.shape = append(appendNumber(t.shape, len(frames[0].prefix)), frames[0].prefix...)
		}
		previous := &Frame{}
		for i := range frames {
			t.frame(&frames[i], previous)
			previous = &frames[i]
		}
	}
	body := bytes.NewBuffer(append(appendNumber(appendTime(nil, s.Start, 0), len(t.measures)), t.measures...))
	// The level is valid and a Buffer takes every write, so nothing here fails.
	if t.deflater == nil {
		t.deflater, _ = flate.NewWriter(body, flate.BestCompression)
	}
	t.deflater.Reset(body)
	_, _ = t.deflater.Write(t.shape)
	_ = t.deflater.Close()
	return body.Bytes()
}

func (t *tableWriter) frame(f, previous *Frame) {
	redescribed := previous.Description == nil || *f.Description != *previous.Description
	t.shape = append(t.shape,
		packBits(f.Key, f.Reference, f.Orphan, f.Discont, f.described, f.cut, f.HasSide, redescribed),
		byte(f.Stored())|(f.Layers-1)<<3|f.Level<<5, byte(f.Refs.Len()))
	for _, distance := range f.Refs[:f.Refs.Len()] {
		t.shape = appendNumber(t.shape, int(distance))
	}
	t.shape = appendNumber(t.shape, f.Frame-previous.Frame)
	t.shape = appendTime(t.shape, f.DTS, previous.DTS+previous.Duration)
	t.shape = appendTime(t.shape, f.PTS, f.DTS)
	t.shape = appendTime(t.shape, f.Duration, previous.Duration)
	if redescribed {
		t.shape = packet.AppendDescription(t.shape, f.Description)
	}
	sizes := &t.shape // those of audio frames repeat too
	if f.IsVideo() {
		sizes, t.measures = &t.measures, append(t.measures, byte(f.Motion))
	}
	for i, c := range f.Chunks {
		if *sizes = appendNumber(*sizes, c.Size-checksumSize); i > 0 && i < f.Stored() {
			t.measures = packet.AppendDistortion(t.measures, c.Distortion)
		}
	}
}

// parseTable reads the body of the stretch record at an extent.
func parseTable(body []byte, at Extent, dataSize int) (*Stretch, error) {
	outer := fields{data: body}
	s := &Stretch{Start: outer.time(0)}
	measures := fields{data: outer.take(int(outer.number(MaxRecord)))}
	inflated, err := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(outer.data)), MaxRecord))
	shape := fields{data: inflated}
	shape.require(err == nil && !outer.failed)

	s.Streams = make([][]Frame, shape.number(packet.MaxStreams))
	room := int64(MaxStretchFrames)
	for stream := range s.Streams {
		frames := make([]Frame, shape.number(room))
		if len(frames) == 0 {
			continue
		}
		s.Streams[stream], room = frames, room-int64(len(frames))
		prefix := bytes.Clone(shape.take(int(shape.number(maxPrefix))))
		previous := &Frame{}
		for i := 0; i < len(frames) && !shape.failed; i++ {
			frames[i].Stream, frames[i].prefix = uint8(stream), prefix
			frames[i].parse(&shape, &measures, previous)
			shape.require(i == 0 || frames[i].Frame > previous.Frame)
			previous = &frames[i]
		}
	}
	if shape.failed || measures.failed {
		return nil, damaged("table", at)
	}
	if s.place(at); s.Data.Size != dataSize {
		return nil, damaged("table", at)
	}
	return s, nil
}

func (f *Frame) parse(shape, measures *fields, previous *Frame) {
	var redescribed bool
	unpackBits(shape.byte(), &f.Key, &f.Reference, &f.Orphan, &f.Discont, &f.described, &f.cut, &f.HasSide, &redescribed)
	counts := shape.byte()
	stored := int(counts & 7)
	f.Layers, f.Level = counts>>3&3+1, counts>>5&3
	for i := range shape.number(packet.MaxRefs) {
		f.Refs[i] = uint16(shape.number(math.MaxUint16))
	}
	f.Frame = previous.Frame + uint64(shape.number(int64(packet.MaxFrame-previous.Frame)))
	f.DTS = shape.time(previous.DTS + previous.Duration)
	f.PTS, f.Duration = shape.time(f.DTS), shape.time(previous.Duration)
	if f.Description = previous.Description; redescribed {
		f.Description = shape.description()
	}
	if !shape.require(f.Description != nil && f.Duration >= 0 && stored <= int(f.Layers) && (stored > 0 || f.HasSide)) {
		return
	}
	sizes := shape
	if f.IsVideo() {
		sizes, f.Motion = measures, packet.Motion(measures.byte())
	}
	f.Chunks = make([]Chunk, stored+int(packBits(f.HasSide)))
	for i := range f.Chunks {
		if f.Chunks[i].Size = int(sizes.number(packet.MaxPayload)) + checksumSize; i > 0 && i < stored {
			f.Chunks[i].Distortion = packet.ParseDistortion(measures.byte())
		}
	}
}
