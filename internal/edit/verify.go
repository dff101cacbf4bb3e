package edit

import (
	"context"
	"errors"
	"slices"

	"github.com/gst-speg/gst-speg/internal/store"
)

// Verify reads the frames that the clip shows, and those that are decoded on
// the way to them. It tells damage of each part that is damaged, and goes on.
func (c *Clip) Verify(ctx context.Context, damage func(error)) error {
	s := c.Store
	_, first, err := s.EntryBefore(ctx, s.Stretch, s.Lead(), c.From)
	if err != nil {
		return err
	}
	last, err := s.Find(ctx, c.To-1)
	if err != nil {
		return err
	}
	// A stretch on either side may hold sound of the clip, and the next one the
	// leading pictures of an open GOP.
	streams := make([][]located, len(s.Streams()))
	for n := max(first-1, 0); n < min(last+2, s.Len()); n++ {
		stretch, err := s.Stretch(ctx, n)
		if err != nil && !errors.Is(err, store.ErrDamaged) {
			return err
		}
		if err != nil && first <= n && n <= last {
			damage(err)
		}
		for i := range streams {
			for j := range stretch.Frames(i) {
				streams[i] = append(streams[i], located{&stretch.Frames(i)[j], n, stretch.Data})
			}
		}
	}
	var frames []located
	for _, stream := range streams {
		frames = append(frames, c.needed(stream)...)
	}
	slices.SortStableFunc(frames, func(a, b located) int { return a.stretch - b.stretch })
	var data []byte
	for i, f := range frames {
		if i == 0 || f.stretch != frames[i-1].stretch { // one request a stretch
			if data, err = s.ReadExtent(ctx, f.data); err != nil {
				return err
			}
		}
		for j, chunk := range f.Chunks {
			if _, err := f.Payload(j, data[chunk.Offset-f.data.Offset:][:chunk.Size]); err != nil {
				damage(err)
			}
		}
	}
	return nil
}

// located is a frame, with the number of its stretch and where that has its data.
type located struct {
	*store.Frame
	stretch int
	data    store.Extent
}

// needed returns those of a stream's frames, in decode order, from the entry
// before the clip to the last that it shows.
func (c *Clip) needed(frames []located) []located {
	first, end := 0, 0
	for i := range frames {
		if frames[i].PTS <= c.From && frames[i].IsEntry() {
			first = i
		}
		if frames[i].PTS < c.To && frames[i].End() > c.From {
			end = i + 1
		}
	}
	return frames[min(first, end):end]
}
