package store

import (
	"context"
	"errors"
	"slices"
	"time"
)

// MaxSearch is how many stretches are searched for a key frame.
const MaxSearch = 32

// Loader returns a stretch's metadata, as Store.Stretch does.
type Loader func(ctx context.Context, n int) (*Stretch, error)

// EntryBefore returns the last frame of a stream at or before t at which
// decoding can start, and its stretch. Without one it returns nil and the
// stretch that t lies in. It passes over damaged stretches.
func (s *Store) EntryBefore(ctx context.Context, load Loader, stream int, t time.Duration) (*Frame, int, error) {
	return s.searchFrom(ctx, load, t, -1, func(stretch *Stretch) *Frame {
		frames := stretch.Frames(stream)
		for i := range slices.Backward(frames) {
			if frames[i].PTS <= t && frames[i].IsEntry() {
				return &frames[i]
			}
		}
		return nil
	})
}

// EntryAfter is EntryBefore for the first such frame at or after t.
func (s *Store) EntryAfter(ctx context.Context, load Loader, stream int, t time.Duration) (*Frame, int, error) {
	return s.searchFrom(ctx, load, t, 1, func(stretch *Stretch) *Frame {
		frames := stretch.Frames(stream)
		for i := range frames {
			if frames[i].PTS >= t && frames[i].IsEntry() {
				return &frames[i]
			}
		}
		return nil
	})
}

func (s *Store) searchFrom(ctx context.Context, load Loader, t time.Duration, step int, pick func(*Stretch) *Frame) (*Frame, int, error) {
	first, err := s.Find(ctx, t)
	if err != nil {
		return nil, 0, err
	}
	for n := first; n >= max(first-MaxSearch, 0) && n < min(first+MaxSearch, s.Len()); n += step {
		stretch, err := load(ctx, n)
		if err != nil && !errors.Is(err, ErrDamaged) {
			return nil, 0, err
		}
		if f := pick(stretch); f != nil {
			return f, n, nil
		}
	}
	return nil, first, nil
}

// NextPicture returns the time of the first frame of a stream that is shown at
// or after t, looking no further than the next stretch, or else the stream's end.
func (s *Store) NextPicture(ctx context.Context, load Loader, stream int, t time.Duration) (time.Duration, error) {
	first, err := s.Find(ctx, t)
	if err != nil {
		return 0, err
	}
	next := s.root.streams[stream].End
	for n := first; n < min(first+2, s.Len()); n++ {
		stretch, err := load(ctx, n)
		if err != nil && !errors.Is(err, ErrDamaged) {
			return 0, err
		}
		for _, f := range stretch.Frames(stream) {
			if f.PTS >= t {
				next = min(next, f.PTS)
			}
			if f.DTS >= next {
				return next, nil
			}
		}
	}
	return next, nil
}
