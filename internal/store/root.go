package store

import (
	"math"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// pageEntries is the number of stretches that one index page lists.
const pageEntries = 512

// Stream sums up one stream of a store.
type Stream struct {
	// Description is the stream's first. It is nil if the stream has no frame.
	Description *packet.Description
	// Keys counts the frames at which decoding can start.
	Frames, Keys int64
	// Bytes is the size of the stream's chunks.
	Bytes int64
	// End is when the presentation of the last frame ends.
	End time.Duration
}

// IsVideo reports whether the stream is a video stream.
func (s Stream) IsVideo() bool { return s.Description != nil && s.Description.Codec.IsVideo() }

// entry points to a stretch's table or to an index page.
type entry struct {
	start time.Duration
	Extent
}

// root is all that a reader keeps of a store, however long it is.
type root struct {
	complete bool
	streams  []Stream
	pages    []entry
	tail     []entry // the stretches after those in pages
}

// add accounts for the next stretch.
func (r *root) add(s *Stretch) {
	r.tail = append(r.tail, entry{s.Start, s.Table})
	for i, frames := range s.Streams {
		if i == len(r.streams) {
			r.streams = append(r.streams, Stream{})
		}
		stream := &r.streams[i]
		for j := range frames {
			f := &frames[j]
			if stream.Description == nil {
				stream.Description = f.Description
			}
			stream.Frames++
			stream.Keys += int64(packBits(f.IsEntry()))
			stream.End = max(stream.End, f.End())
			for _, c := range f.Chunks {
				stream.Bytes += int64(c.Size)
			}
		}
	}
}

func (r *root) stretches() int { return len(r.pages)*pageEntries + len(r.tail) }

func (r *root) marshal() []byte {
	body := appendNumber([]byte{packBits(r.complete)}, len(r.streams))
	for _, s := range r.streams {
		if body = appendNumber(body, s.Frames); s.Frames > 0 {
			body = appendTime(appendNumber(appendNumber(body, s.Keys), s.Bytes), s.End, 0)
			body = packet.AppendDescription(body, s.Description)
		}
	}
	return appendEntries(appendEntries(body, r.pages), r.tail)
}

func parseRoot(body []byte) (r root, ok bool) {
	f := fields{data: body}
	unpackBits(f.byte(), &r.complete)
	r.streams = make([]Stream, f.number(packet.MaxStreams))
	for i := range r.streams {
		s := &r.streams[i]
		if s.Frames = f.number(packet.MaxFrame); s.Frames > 0 {
			s.Keys, s.Bytes, s.End, s.Description = f.number(s.Frames), f.number(maxOffset), f.time(0), f.description()
		}
	}
	r.pages, r.tail = f.entries(MaxStretches/pageEntries), f.entries(pageEntries)
	return r, !f.failed
}

// maxOffset keeps sums of offsets and sizes from overflowing.
const maxOffset = math.MaxInt64 >> 7

func appendEntries(dst []byte, entries []entry) []byte {
	dst = appendNumber(dst, len(entries))
	var previous entry
	for _, e := range entries {
		dst = appendNumber(appendNumber(appendTime(dst, e.start, previous.start), e.Offset-previous.Offset), e.Size)
		previous = e
	}
	return dst
}

func (f *fields) entries(limit int64) []entry {
	entries := make([]entry, f.number(limit))
	var previous entry
	for i := range entries {
		entries[i] = entry{f.time(previous.start), Extent{previous.Offset + f.number(maxOffset-previous.Offset), int(f.number(MaxRecord))}}
		f.require(entries[i].start >= previous.start)
		previous = entries[i]
	}
	return entries
}
