package store

import (
	"context"
	"errors"
	"slices"
	"sort"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/internal/lru"
	"github.com/gst-speg/gst-speg/internal/ranges"
)

// What a Store remembers of the metadata that it has read.
const (
	cachedPages  = 16
	cachedFrames = 8192
)

// Store is an open store. It is safe for concurrent use. Its times start at or
// a little before Start.
type Store struct {
	// Damage says what was wrong with the header or the root, if they could not
	// be used. The stretches were then found by walking the file.
	Damage error

	source      ranges.Source
	root        root
	rootAt      Extent
	fingerprint uint64
	pages       *lru.Cache[int, []entry]
	stretches   *lru.Cache[int, *Stretch]
	bytesRead   atomic.Int64
}

// Open opens the store at a path or an HTTP(S) URL.
func Open(ctx context.Context, location string) (*Store, error) {
	source, err := ranges.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	return New(ctx, source)
}

// New reads the root of a store. It takes the source over, even if it fails.
func New(ctx context.Context, source ranges.Source) (*Store, error) {
	s := &Store{source: source, pages: lru.New[int, []entry](cachedPages), stretches: lru.New[int, *Stretch](cachedFrames)}
	err := s.readRoot(ctx)
	if errors.Is(err, ErrDamaged) {
		s.Damage, s.root, s.rootAt, err = err, root{}, Extent{}, nil
	}
	if err == nil && !s.root.complete {
		err = s.walk(ctx, max(s.rootAt.End(), headerSize), source.Size(), func(stretch *Stretch) bool {
			s.root.add(stretch)
			return s.Len() < MaxStretches
		})
	}
	if err == nil && (s.Len() == 0 || s.Lead() < 0) {
		err = ErrEmpty
	}
	if err != nil {
		return nil, errors.Join(err, source.Close())
	}
	s.fingerprint = uint64(source.Size())<<32 | uint64(checksum(0, s.root.marshal()))
	if s.root.complete {
		source.Freeze()
	}
	return s, nil
}

func (s *Store) readRoot(ctx context.Context) error {
	if s.source.Size() < headerSize {
		return ErrNotStore
	}
	header, err := s.ReadExtent(ctx, Extent{0, headerSize})
	if err != nil {
		return err
	}
	if s.rootAt, err = parseHeader(header); err != nil || s.rootAt == (Extent{}) {
		return err
	}
	if s.rootAt.Offset >= s.source.Size() {
		return damaged("file: it is cut short", Extent{Offset: s.source.Size()})
	}
	body, _, err := s.readRecord(ctx, tagRoot, "root", s.rootAt)
	if err != nil {
		return err
	}
	var ok bool
	if s.root, ok = parseRoot(body); !ok {
		return damaged("root", s.rootAt)
	}
	return nil
}

// Close closes the source.
func (s *Store) Close() error { return s.source.Close() }

// Complete reports whether the writer finished the store.
func (s *Store) Complete() bool { return s.root.complete }

// Size returns the length of the file, in bytes.
func (s *Store) Size() int64 { return s.source.Size() }

// Fingerprint tells the store from others that have had its location.
func (s *Store) Fingerprint() uint64 { return s.fingerprint }

// Latency returns the round-trip time to the store's server, and 0 if it is local.
func (s *Store) Latency() time.Duration { return s.source.Latency() }

// BytesRead returns how much has been read from the file, metadata included.
func (s *Store) BytesRead() int64 { return s.bytesRead.Load() }

// Streams describes the streams. The result is shared: do not modify it.
func (s *Store) Streams() []Stream { return s.root.streams }

// Lead returns the first video stream, or without one the first that has frames.
func (s *Store) Lead() int {
	if i := slices.IndexFunc(s.root.streams, Stream.IsVideo); i >= 0 {
		return i
	}
	return slices.IndexFunc(s.root.streams, func(s Stream) bool { return s.Frames > 0 })
}

// Len returns the number of stretches.
func (s *Store) Len() int { return s.root.stretches() }

// Start returns the time of the first picture, where playback starts.
func (s *Store) Start() time.Duration {
	if len(s.root.pages) > 0 {
		return s.root.pages[0].start
	}
	return s.root.tail[0].start
}

// End returns the time at which the longest stream ends.
func (s *Store) End() time.Duration {
	end := s.Start()
	for _, stream := range s.root.streams {
		end = max(end, stream.End)
	}
	return end
}

// Read fills ranges of the file, which are in rising order and apart.
func (s *Store) Read(ctx context.Context, wanted ...ranges.Range) error {
	err := s.source.Read(ctx, wanted...)
	for i := 0; i < len(wanted) && err == nil; i++ {
		s.bytesRead.Add(int64(len(wanted[i].Data)))
	}
	return err
}

func (s *Store) holds(at Extent) bool { return at.Offset >= 0 && at.Offset <= s.Size()-int64(at.Size) }

// ReadExtent returns the bytes at an extent.
func (s *Store) ReadExtent(ctx context.Context, at Extent) ([]byte, error) {
	if !s.holds(at) {
		return nil, damaged("file: it is cut short", Extent{Offset: s.Size()})
	}
	if at.Size == 0 {
		return nil, nil
	}
	data := make([]byte, at.Size)
	return data, s.Read(ctx, ranges.Range{Offset: at.Offset, Data: data})
}

func (s *Store) readRecord(ctx context.Context, tag byte, name string, at Extent) (body []byte, dataSize int, err error) {
	if at.Size > MaxRecord {
		return nil, 0, damaged(name, at)
	}
	data, err := s.ReadExtent(ctx, at)
	if err != nil {
		return nil, 0, err
	}
	head, ok := parseRecordHead(data)
	record, intact := unseal(at.Offset, data)
	if !ok || !intact || head.tag != tag || head.size != at.Size || !s.holds(Extent{at.End(), head.dataSize}) {
		return nil, 0, damaged(name, at)
	}
	return record[recordHeadSize:], head.dataSize, nil
}

func (s *Store) readTable(ctx context.Context, at Extent) (*Stretch, error) {
	body, dataSize, err := s.readRecord(ctx, tagStretch, "table", at)
	if err != nil {
		return nil, err
	}
	return parseTable(body, at, dataSize)
}

func (s *Store) readPage(ctx context.Context, page int) ([]entry, error) {
	at := s.root.pages[page].Extent
	body, _, err := s.readRecord(ctx, tagPage, "index page", at)
	if err != nil {
		return nil, err
	}
	f := fields{data: body}
	if entries := f.entries(pageEntries); len(entries) == pageEntries && !f.failed {
		return entries, nil
	}
	return nil, damaged("index page", at)
}

// page returns the entries of an index page; the root's tail follows the last.
func (s *Store) page(ctx context.Context, page int) ([]entry, error) {
	if page == len(s.root.pages) {
		return s.root.tail, nil
	}
	if entries, ok := s.pages.Get(page); ok {
		return entries, nil
	}
	entries, err := s.readPage(ctx, page)
	if errors.Is(err, ErrDamaged) {
		entries, err = s.rebuildPage(ctx, page)
	}
	if err == nil {
		s.pages.Add(page, entries, 1)
	}
	return entries, err
}

// Find returns the number of the last stretch that starts at or before t, or 0.
func (s *Store) Find(ctx context.Context, t time.Duration) (int, error) {
	last := func(entries []entry) int {
		return max(sort.Search(len(entries), func(i int) bool { return entries[i].start > t })-1, 0)
	}
	page := last(s.root.pages)
	if len(s.root.tail) > 0 && s.root.tail[0].start <= t {
		page = len(s.root.pages)
	}
	entries, err := s.page(ctx, page)
	return page*pageEntries + last(entries), err
}

func (s *Store) entry(ctx context.Context, n int) (entry, error) {
	page := min(n/pageEntries, len(s.root.pages))
	entries, err := s.page(ctx, page)
	if err != nil {
		return entry{}, err
	}
	return entries[n-page*pageEntries], nil
}

// StartOf returns when stretch n starts. The one after the last starts at End.
func (s *Store) StartOf(ctx context.Context, n int) (time.Duration, error) {
	if n >= s.Len() {
		return s.End(), nil
	}
	e, err := s.entry(ctx, n)
	return e.start, err
}

// Stretch returns the metadata of stretch n, which is below Len. With an error
// that wraps ErrDamaged it returns a stretch without frames, and the others can
// still be read.
func (s *Store) Stretch(ctx context.Context, n int) (*Stretch, error) {
	if stretch, ok := s.stretches.Get(n); ok {
		return stretch, nil
	}
	e, err := s.entry(ctx, n)
	if err != nil {
		return nil, err
	}
	stretch, err := s.readTable(ctx, e.Extent)
	if err == nil && len(stretch.Streams) > len(s.root.streams) {
		err = damaged("table", e.Extent)
	}
	if err != nil {
		return &Stretch{Start: e.start}, err
	}
	cost := 1
	for _, frames := range stretch.Streams {
		cost += len(frames)
	}
	s.stretches.Add(n, stretch, cost)
	return stretch, nil
}
