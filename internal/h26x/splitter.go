package h26x

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// Splitter is a codec.Splitter for chunks that are whole access units.
type Splitter struct {
	parser   parser
	graph    graph
	timeline timeline

	description *packet.Description
	described   bool
	next        uint64
	// keyUnit is the number of the access unit that began the last key frame.
	keyUnit uint64
	// field is a first field that waits for its second.
	field *frame
}

// frame is a frame on its way to becoming a packet.
type frame struct {
	header  packet.Header
	parts   []part
	picture picture
}

// NewSplitter returns a splitter for the stream that d describes. d.Caps tell
// the stream's format and codec_data.
func NewSplitter(d packet.Description) (*Splitter, error) {
	s := &Splitter{}
	return s, s.Describe(d)
}

// Describe announces new caps for the chunks that follow.
func (s *Splitter) Describe(d packet.Description) error {
	if s.description != nil && *s.description == d {
		return nil
	}
	if len(d.Caps) > packet.MaxCapsLength {
		return fmt.Errorf("the caps take %d bytes, over the limit of %d: convert the stream to stream-format=byte-stream with a parser", len(d.Caps), packet.MaxCapsLength)
	}
	if err := s.parser.configure(&d); err != nil {
		return err
	}
	s.description, s.described, s.timeline.period = &d, false, 0
	if d.Rate.Num > 0 {
		s.timeline.period = time.Second * time.Duration(d.Rate.Den) / time.Duration(d.Rate.Num)
	}
	return nil
}

// Split implements codec.Splitter.
func (s *Splitter) Split(dst []packet.Frame, chunk codec.Chunk) ([]packet.Frame, error) {
	if len(chunk.Data) == 0 {
		return dst, nil
	}
	anchor := s.parser.anchor
	pic, intact := s.parser.read(chunk.Data)
	pic.reference = pic.reference || !intact
	if f := s.field; f != nil && pic.secondField {
		s.field = nil
		f.parts = append(f.parts, part{data: chunk.Data, sets: s.setsToCarry(&pic, f.header.Key)})
		if f.header.Duration > 0 {
			f.header.Duration += max(chunk.Duration, 0)
		}
		return s.finish(dst, f)
	}
	dst, err := s.finishField(dst)
	if err != nil {
		return dst, err
	}
	f := s.begin(chunk, pic)
	if pic.role == openKey || pic.role == weakKey && f.header.Key {
		f.parts[0].anchor = anchor
	}
	if pic.loneField && !pic.secondField {
		f.parts[0].data, s.field = bytes.Clone(chunk.Data), f
		return dst, nil
	}
	return s.finish(dst, f)
}

func (s *Splitter) begin(chunk codec.Chunk, pic picture) *frame {
	f := &frame{picture: pic, header: packet.Header{
		Frame: s.next, Layers: 1, Last: true, Discont: chunk.Discont,
		PTS: chunk.PTS, DTS: chunk.DTS, Duration: chunk.Duration,
	}}
	s.next++
	if s.graph.link(&f.header, &pic); f.header.Key {
		s.keyUnit = s.parser.count
	}
	if f.header.Key || !s.described {
		f.header.Description, s.described = s.description, true
	}
	f.parts = []part{{data: chunk.Data, sets: s.setsToCarry(&pic, f.header.Key)}}
	return f
}

// setsToCarry returns the parameter sets that a picture uses, unless its receiver is
// sure to have them: from the caps, the picture itself or its key frame.
func (s *Splitter) setsToCarry(pic *picture, key bool) (sets [][]byte) {
	for _, id := range pic.pictureSets {
		for set := s.parser.sets[setID{pictureSet, id}]; set != nil; set = s.parser.sets[set.parent] {
			if set.inCaps || set.sentWith == s.parser.count || set.sentWith == s.keyUnit ||
				slices.ContainsFunc(sets, func(unit []byte) bool { return bytes.Equal(unit, set.unit) }) {
				continue
			}
			if sets = append(sets, set.unit); key {
				set.sentWith = s.keyUnit
			}
		}
	}
	slices.SortStableFunc(sets, func(a, b []byte) int { return cmp.Compare(s.parser.class(a), s.parser.class(b)) })
	return sets
}

func (s *Splitter) finish(dst []packet.Frame, f *frame) ([]packet.Frame, error) {
	p := packet.Packet{Header: f.header, Payload: marshal(f.parts)}
	if len(p.Payload) > packet.MaxPayload {
		return dst, fmt.Errorf("a frame takes %d bytes, over the limit of %d: check that the input has one access unit in each buffer", len(p.Payload), packet.MaxPayload)
	}
	return s.timeline.push(dst, p, &f.picture), nil
}

// finishField makes a frame of a field whose second did not come.
func (s *Splitter) finishField(dst []packet.Frame) ([]packet.Frame, error) {
	f := s.field
	if f == nil {
		return dst, nil
	}
	s.field = nil
	return s.finish(dst, f)
}

// Drain implements codec.Splitter.
func (s *Splitter) Drain(dst []packet.Frame) ([]packet.Frame, error) {
	dst, err := s.finishField(dst)
	return s.timeline.drain(dst), err
}

// Reset implements codec.Splitter.
func (s *Splitter) Reset() {
	if s.next -= uint64(len(s.timeline.held)); s.field != nil {
		s.next--
	}
	s.graph, s.timeline = graph{}, timeline{period: s.timeline.period}
	s.field, s.described, s.parser.anchor = nil, false, 0
}
