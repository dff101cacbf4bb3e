// Package edit opens stores and lays clips of them end to end on a timeline. A
// plain store is a timeline of one clip.
package edit

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/playlist"
	"github.com/gst-speg/gst-speg/internal/ranges"
	"github.com/gst-speg/gst-speg/internal/store"
)

const (
	// MaxStores is the most stores that one list may name.
	MaxStores = 512
	// parallel is how many stores are opened, or clips placed, at a time.
	parallel = 8
	// slack lets a time that was rounded to the millisecond name its frame.
	slack = time.Millisecond
	// maxSnap is the furthest that a cut moves to fall on a picture.
	maxSnap = time.Second
)

// Clip is a stretch of a store on a timeline.
type Clip struct {
	Store *store.Store
	// Source is the clip as it was named.
	Source playlist.Clip
	// From and To are in the store's times, and At is where From is on the timeline.
	From, To, At time.Duration
	// Streams gives the store's stream for each of the timeline's, or -1.
	Streams []int

	list string
}

// End returns the position at which the clip ends.
func (c *Clip) End() time.Duration { return c.At + c.To - c.From }

// Time returns the store's time for a position.
func (c *Clip) Time(position time.Duration) time.Duration { return position - c.At + c.From }

// Wrap names the clip in an error: its store, and its line if it is in a list.
func (c *Clip) Wrap(err error) error {
	if c.Source.Location != "" {
		err = fmt.Errorf("%s: %w", ranges.Redacted(c.Source.Location), err)
	}
	if c.Source.Line > 0 {
		err = fmt.Errorf("%s, line %d: %w", c.list, c.Source.Line, err)
	}
	return err
}

// Timeline is clips that play one after another.
type Timeline struct {
	Clips []*Clip
	// Streams describes each stream as the first clip that has it does. The
	// clips' first video streams make one stream, their first audio streams
	// another, and so on.
	Streams []*packet.Description

	stores []*store.Store
}

// Open opens a store or an M3U list by its path or URI, which may end in a
// media fragment.
func Open(ctx context.Context, location string) (*Timeline, error) {
	named, err := playlist.ParseClip(location)
	if err != nil {
		return nil, err
	}
	t := &Timeline{Clips: []*Clip{{Source: named}}}
	if playlist.IsList(named.Location) {
		if t.Clips, err = readList(ctx, named); err != nil {
			return nil, fmt.Errorf("%s: %w", ranges.Redacted(named.Location), err)
		}
	}
	if err = t.openStores(ctx); err == nil {
		err = t.lay(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// Cut returns the timeline of one clip of an open store. It takes the store
// over, even if it fails.
func Cut(ctx context.Context, s *store.Store, clip playlist.Clip) (*Timeline, error) {
	t := &Timeline{Clips: []*Clip{{Store: s, Source: clip}}, stores: []*store.Store{s}}
	if err := t.lay(ctx); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

func readList(ctx context.Context, list playlist.Clip) ([]*Clip, error) {
	if list.From != 0 || list.To != 0 {
		return nil, errors.New("a list takes no #t= fragment: put one on its lines, or seek")
	}
	text, final, err := ranges.ReadAll(ctx, list.Location, playlist.MaxSize)
	if err != nil {
		return nil, err
	}
	named, err := playlist.Parse(bytes.NewReader(text), final)
	clips := make([]*Clip, len(named))
	for i, source := range named {
		clips[i] = &Clip{Source: source, list: ranges.Redacted(list.Location)}
	}
	return clips, err
}

// each runs work on the clips, several at a time, and returns the error of the
// first clip in the list that has one.
func each(clips []*Clip, work func(*Clip) error) error {
	for some := range slices.Chunk(clips, parallel*parallel) {
		var group errgroup.Group
		group.SetLimit(parallel)
		errs := make([]error, len(some))
		for i, c := range some {
			group.Go(func() error {
				if err := work(c); err != nil {
					errs[i] = c.Wrap(err)
				}
				return errs[i]
			})
		}
		if group.Wait() != nil {
			return cmp.Or(errs...)
		}
	}
	return nil
}

func (t *Timeline) openStores(ctx context.Context) error {
	var openers []*Clip
	opener := map[string]*Clip{}
	for _, c := range t.Clips {
		if opener[c.Source.Location] == nil {
			if opener[c.Source.Location], openers = c, append(openers, c); len(openers) > MaxStores {
				return c.Wrap(fmt.Errorf("a list may name at most %d stores", MaxStores))
			}
		}
	}
	err := each(openers, func(c *Clip) (err error) {
		c.Store, err = store.Open(ctx, c.Source.Location)
		return err
	})
	for _, c := range openers {
		if c.Store != nil {
			t.stores = append(t.stores, c.Store)
		}
	}
	for _, c := range t.Clips {
		c.Store = opener[c.Source.Location].Store
	}
	return err
}

func (t *Timeline) lay(ctx context.Context) error {
	if err := each(t.Clips, func(c *Clip) error { return c.place(ctx, c == t.Clips[len(t.Clips)-1]) }); err != nil {
		return err
	}
	for i, c := range t.Clips[1:] {
		c.At = t.Clips[i].End()
	}
	if t.matchStreams(); len(t.Streams) > packet.MaxStreams {
		return fmt.Errorf("the clips have more than %d streams", packet.MaxStreams)
	}
	return nil
}

// place moves the clip's ends onto the first pictures at or after them, so
// that pictures keep their pace across a cut.
func (c *Clip) place(ctx context.Context, last bool) error {
	s := c.Store
	lead, length := s.Streams()[s.Lead()], s.End()-s.Start()
	// People round a store's length up.
	if c.Source.From >= max(length, 1) || c.Source.To > length+maxSnap/2 {
		return fmt.Errorf("the clip is out of range: the store is %.3f s long", length.Seconds())
	}
	c.From, c.To = s.Start()+c.Source.From, min(s.Start()+cmp.Or(c.Source.To, length), s.End())
	if !lead.IsVideo() {
		return nil
	}
	snap := func(t time.Duration) (time.Duration, error) {
		picture, err := s.NextPicture(ctx, s.Stretch, s.Lead(), t-slack)
		if (picture - t).Abs() > maxSnap {
			return t, err
		}
		return picture, err
	}
	var err error
	if c.Source.From > 0 {
		if c.From, err = snap(c.From); err != nil {
			return err
		}
	}
	// Sound may outlast the pictures a little, but only at the very end.
	if c.Source.To > 0 || !last {
		if c.To, err = snap(c.To); err != nil {
			return err
		}
	}
	if c.To <= c.From && length > 0 {
		return errors.New("the clip is out of range: no frame begins in it")
	}
	return nil
}

func (t *Timeline) matchStreams() {
	for _, c := range t.Clips {
		c.Streams = slices.Repeat([]int{-1}, len(t.Streams))
		for i, stream := range c.Store.Streams() {
			if stream.Description == nil {
				continue
			}
			slot := 0
			for slot < len(t.Streams) && (c.Streams[slot] >= 0 || t.Streams[slot].Codec.IsVideo() != stream.IsVideo()) {
				slot++
			}
			if slot == len(t.Streams) {
				t.Streams, c.Streams = append(t.Streams, stream.Description), append(c.Streams, -1)
			}
			c.Streams[slot] = i
		}
	}
	for _, c := range t.Clips {
		c.Streams = append(c.Streams, slices.Repeat([]int{-1}, len(t.Streams)-len(c.Streams))...)
	}
}

// decoderCaps finds the parts of caps by which a decoder is chosen.
var decoderCaps = regexp.MustCompile(`^[^,]*|(mpegversion|layer)=[^,]*`)

// Mixed reports whether any video stream, or else any audio stream, needs
// another decoder in one clip than in another.
func (t *Timeline) Mixed(video bool) bool {
	for _, c := range t.Clips {
		for slot, stream := range c.Streams {
			if stream < 0 || t.Streams[slot].Codec.IsVideo() != video {
				continue
			}
			a, b := t.Streams[slot], c.Store.Streams()[stream].Description
			if max(a.Codec, packet.MPEG2) != max(b.Codec, packet.MPEG2) ||
				!video && !slices.Equal(decoderCaps.FindAllString(a.Caps, -1), decoderCaps.FindAllString(b.Caps, -1)) {
				return true
			}
		}
	}
	return false
}

// Duration returns the length of the timeline.
func (t *Timeline) Duration() time.Duration { return t.Clips[len(t.Clips)-1].End() }

// Between returns the clips that play between two positions, and at least one.
func (t *Timeline) Between(start, stop time.Duration) []*Clip {
	first := slices.IndexFunc(t.Clips, func(c *Clip) bool { return c.End() > start })
	if first < 0 {
		first = len(t.Clips) - 1
	}
	end := first + 1
	for end < len(t.Clips) && t.Clips[end].At < stop {
		end++
	}
	return slices.Clone(t.Clips[first:end])
}

// Stores returns each store once. The result is shared: do not modify it.
func (t *Timeline) Stores() []*store.Store { return t.stores }

// Close closes the stores.
func (t *Timeline) Close() error {
	var errs []error
	for _, s := range t.stores {
		errs = append(errs, s.Close())
	}
	return errors.Join(errs...)
}
