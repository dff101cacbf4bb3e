package store

import (
	"context"
	"errors"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// Scan reads the whole store and checks every checksum. It gives visit each
// frame as it was written, by decoding time and without its damaged layers, and
// a mark for each stream at the end. It tells damage of each part that is
// damaged, and goes on.
func (s *Store) Scan(ctx context.Context, visit func(packet.Frame) error, damage func(error)) error {
	tolerate := func(err error) error {
		if errors.Is(err, ErrDamaged) {
			damage(err)
			return nil
		}
		return err
	}
	_ = tolerate(s.Damage)
	for page := range s.root.pages {
		if _, err := s.readPage(ctx, page); tolerate(err) != nil {
			return err
		}
	}
	next := make([]uint64, len(s.root.streams))
	for n := range s.Len() {
		stretch, err := s.Stretch(ctx, n)
		if tolerate(err) != nil {
			return err
		}
		data, err := s.ReadExtent(ctx, stretch.Data)
		if err != nil {
			return err
		}
		for _, f := range stretch.Interleaved() {
			next[f.Stream] = f.Frame + 1
			if err := visit(f.load(data, stretch.Data.Offset, damage)); err != nil {
				return err
			}
		}
	}
	for i, stream := range s.root.streams {
		mark := packet.NewMark(packet.Header{Stream: uint8(i), Frame: next[i], PTS: stream.End})
		if err := visit(packet.Frame{Stream: mark.Stream, Number: mark.Frame, Mark: &mark}); err != nil {
			return err
		}
	}
	return nil
}

// load returns the frame's intact packets from data, which lies at an offset.
func (f *Frame) load(data []byte, offset int64, damage func(error)) packet.Frame {
	frame := packet.Frame{Stream: f.Stream, Number: f.Frame}
	for i, c := range f.Chunks {
		payload, err := f.Payload(i, data[c.Offset-offset:][:c.Size])
		switch p := (packet.Packet{Header: f.ChunkHeader(i), Payload: payload}); {
		case err != nil:
			damage(err)
		case p.Kind == packet.Side:
			frame.Side = &p
		case i == len(frame.Layers):
			frame.Layers = append(frame.Layers, p)
		}
	}
	return frame
}
