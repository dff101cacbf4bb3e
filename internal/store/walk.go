package store

import (
	"bytes"
	"context"
	"errors"
)

// searchBlock is how much is read at a time in search of the next record.
const searchBlock = 256 << 10

// walk visits the complete stretches between two offsets without the index,
// for as long as visit returns true.
func (s *Store) walk(ctx context.Context, offset, end int64, visit func(*Stretch) bool) error {
	var latest entry
	for offset+recordHeadSize <= end {
		next, stretch, err := s.step(ctx, offset)
		if errors.Is(err, ErrDamaged) {
			next, err = s.search(ctx, offset+1, end)
		}
		if err != nil {
			return err
		}
		if offset = next; stretch != nil && stretch.Start >= latest.start {
			if latest.start = stretch.Start; !visit(stretch) {
				break
			}
		}
	}
	return nil
}

// step reads the record at an offset and returns where the next one is.
func (s *Store) step(ctx context.Context, offset int64) (next int64, stretch *Stretch, err error) {
	data, err := s.ReadExtent(ctx, Extent{offset, recordHeadSize})
	if err != nil {
		return 0, nil, err
	}
	head, ok := parseRecordHead(data)
	at := Extent{offset, head.size}
	switch {
	case !ok:
		err = damaged("record", at)
	case head.tag == tagStretch:
		stretch, err = s.readTable(ctx, at)
	default:
		_, _, err = s.readRecord(ctx, head.tag, "record", at)
	}
	return at.End() + int64(head.dataSize), stretch, err
}

// search returns the first offset from which a stretch may start, or end.
func (s *Store) search(ctx context.Context, offset, end int64) (int64, error) {
	tag := append([]byte(tagPrefix), tagStretch)
	for ; offset < end; offset += searchBlock - int64(len(tag)) {
		block, err := s.ReadExtent(ctx, Extent{offset, int(min(searchBlock, end-offset))})
		if err != nil {
			return 0, err
		}
		if i := bytes.Index(block, tag); i >= 0 {
			return offset + int64(i), nil
		}
	}
	return end, nil
}

// rebuildPage finds the stretches that a damaged index page listed. They lie
// between it and the page before.
func (s *Store) rebuildPage(ctx context.Context, page int) ([]entry, error) {
	from := int64(headerSize)
	if page > 0 {
		from = s.root.pages[page-1].End()
	}
	entries, last := make([]entry, 0, pageEntries), s.root.pages[page]
	err := s.walk(ctx, from, min(last.Offset, s.Size()), func(stretch *Stretch) bool {
		entries, last.start = append(entries, entry{stretch.Start, stretch.Table}), stretch.Start
		return len(entries) < pageEntries
	})
	// Entries for stretches that are lost too point to the page, and read as damaged.
	for len(entries) < pageEntries {
		entries = append(entries, last)
	}
	return entries, err
}
