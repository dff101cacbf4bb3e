package packetio

import (
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
)

// Locator maps stream time to bytes in a stream of size bytes. Any thread may
// call it. A playout.Index behind a lock is one.
type Locator interface {
	Duration(size int64) (time.Duration, bool)
	// Locate returns where to read from to reach target, and the time of the key frame to start with.
	Locate(target time.Duration, size int64) (offset int64, at time.Duration)
}

// Landing is where a seek has led.
type Landing struct {
	// Segment is the one to push, with timestamps that equal stream time.
	Segment gstutil.Segment
	// At is the time that the Locator gave for the bytes that now come.
	At time.Duration
}

// Seeker gives an element that reads a BYTES stream seeks and a duration in TIME.
type Seeker struct {
	sink    *gstutil.Pad
	locator Locator

	mu      sync.Mutex
	segment gstutil.Segment // in stream time
	seqnum  uint32          // of the last seek that was carried out
	offset  int64
	pending *Landing
}

// NewSeeker returns a seeker for the stream that comes to a sink pad.
func NewSeeker(sink *gstutil.Pad, locator Locator) *Seeker {
	return &Seeker{sink: sink, locator: locator, segment: gstutil.NewSegment(gstutil.FormatTime)}
}

// Reset forgets earlier seeks, as when the element starts.
func (s *Seeker) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.segment, s.seqnum, s.pending = gstutil.NewSegment(gstutil.FormatTime), 0, nil
}

// Advance notes the stream time that has been reached, from which a seek without a flush goes on.
func (s *Seeker) Advance(position time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.segment.Position = max(s.segment.Position, position)
}

func (s *Seeker) size() (int64, bool) {
	size, ok := s.sink.Peer().Duration(gstutil.FormatBytes)
	return size, ok && size > 0
}

// Seek takes over a seek event, and carries it out as one in BYTES with the
// same seqnum. It plays forward only.
func (s *Seeker) Seek(e *gstutil.Event) bool {
	seek, seqnum := e.Seek(), e.Seqnum()
	e.Unref()
	size, sized := s.size()
	if seek.Format != gstutil.FormatTime || seek.Rate <= 0 || seek.Flags&gstutil.SeekInstantRateChange != 0 ||
		!sized || !s.sink.Peer().Seekable(gstutil.FormatBytes) {
		return false
	}
	s.mu.Lock()
	segment, repeated := s.segment, seqnum == s.seqnum
	s.mu.Unlock()
	if repeated { // every sink sends it
		return true
	}
	if seek.StartType == gstutil.SeekTypeNone {
		seek.StartType, seek.Start = gstutil.SeekTypeSet, segment.Position
	}
	// The duration may be an estimate, so it must not clip the seek.
	if duration, ok := s.locator.Duration(size); ok && (seek.StartType == gstutil.SeekTypeEnd || seek.StopType == gstutil.SeekTypeEnd) {
		segment.Duration = duration
	}
	if !segment.DoSeek(seek) {
		return false
	}
	offset, at := s.locator.Locate(segment.Start, size)
	if seek.Flags&gstutil.SeekKeyUnit != 0 {
		segment.Start, segment.Time, segment.Position = at, at, at
	}
	segment.Duration = gstutil.None
	s.expect(&Landing{segment, at}, offset, seqnum)
	inBytes := gstutil.SeekTo(time.Duration(offset), seek.Flags&(gstutil.SeekFlush|gstutil.SeekSegment))
	inBytes.Format = gstutil.FormatBytes
	if !s.sink.PushEvent(gstutil.NewSeekEvent(inBytes).WithSeqnum(seqnum)) {
		s.expect(nil, 0, 0)
		return false
	}
	return true
}

func (s *Seeker) expect(landing *Landing, offset int64, seqnum uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending, s.offset, s.seqnum = landing, offset, seqnum
}

// Landed reports whether a segment from upstream is the outcome of Seek.
func (s *Seeker) Landed(upstream gstutil.Segment) (Landing, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pending == nil || upstream.Format != gstutil.FormatBytes || int64(upstream.Start) != s.offset {
		return Landing{}, false
	}
	s.segment = s.pending.Segment
	return *s.pending, true
}

// Query answers a duration or seeking query in TIME, and returns false for any other.
func (s *Seeker) Query(q *gstutil.Query) bool {
	if q.Format() != gstutil.FormatTime || q.Type() == gstutil.QueryPosition {
		return false
	}
	duration, known := gstutil.None, false
	size, sized := s.size()
	if sized {
		duration, known = s.locator.Duration(size)
	}
	if !known {
		duration = gstutil.None
	}
	if q.Type() == gstutil.QuerySeeking {
		q.SetSeeking(sized && s.sink.Peer().Seekable(gstutil.FormatBytes), duration)
		return true
	}
	q.SetDuration(duration)
	return known
}
