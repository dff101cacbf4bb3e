// Package window is Priority-Progress: the frames of a stretch of time are sent
// best packet first, and what is left when the stretch has moved on expires.
//
// A Queue is that order, with its edges moved by the caller. A Window moves them
// by the time, for a file or for a live source. Both work on headers and sizes,
// so payloads can be shared, or loaded only when their turn has come.
package window

import (
	"cmp"
	"container/heap"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// markInterval is how much stream time a receiver may hold back before a mark is
// sent, when no packet of the stream tells it that the window has moved.
const markInterval = 80 * time.Millisecond

// Item is a packet to schedule: its header, its size in bytes, and the caller's
// way to its payload. A mark made by a Queue has neither size nor value.
type Item[T any] struct {
	packet.Header
	Size  int
	Value T
}

// Items returns a frame's packets as items that hold their payloads.
func Items(frame *packet.Frame) []Item[[]byte] {
	var scratch [packet.MaxLayers + 1]packet.Packet
	packets := frame.AppendPackets(scratch[:0])
	items := make([]Item[[]byte], len(packets))
	for i := range packets {
		items[i] = Item[[]byte]{Header: packets[i].Header, Size: packets[i].Size(), Value: packets[i].Payload}
	}
	return items
}

// Queue hands out the packets of the frames that it holds, best first, never
// before their prerequisites and never once they are useless. It sets Lag and
// Last and adds marks, so that a packet.Assembler releases each frame as soon as
// nothing more can come for it. The zero value is ready to use.
type Queue[T any] struct {
	// Expired, if set, is called for each item that will not be sent.
	Expired func(*Item[T])

	streams []*stream[T] // nil for a number that is not in use
	best    ranking[T]
	added   uint64
	bytes   int
	frames  int
	opens   bool // the base of the first frame added goes before all else
}

// entry is a frame or a mark in a queue.
type entry[T any] struct {
	rest     []Item[T] // still to be sent
	at       time.Duration
	number   uint64
	serial   uint64
	priority packet.Priority // of rest[0], or of a prerequisite that it waits for
	index    int             // in the ranking
	mark     bool
	closed   bool // its last packet was sent
}

type stream[T any] struct {
	entries []*entry[T] // in decode order; the first has something to send
	sent    packet.Ledger
	next    uint64 // the number after the newest frame

	// The receiver has released the frames before released, and has packets of
	// none from received on.
	released, received uint64
	heldSince          time.Duration // when the oldest frame that it may hold was due
	newest             time.Duration
	newestDTS          time.Duration
}

// Len returns the number of frames and marks from the oldest that has something
// to send.
func (q *Queue[T]) Len() int { return q.frames }

// Bytes returns the size of the items that wait to be sent.
func (q *Queue[T]) Bytes() int { return q.bytes }

// Oldest returns the time of the oldest frame that has something to send.
func (q *Queue[T]) Oldest() (at time.Duration, ok bool) {
	for _, s := range q.streams {
		if s != nil && len(s.entries) > 0 && (!ok || s.entries[0].at < at) {
			at, ok = s.entries[0].at, true
		}
	}
	return at, ok
}

// Continues reports whether a frame can join those that its stream has waiting.
// If not, because the numbering starts again or leaps, Add expires them first.
func (q *Queue[T]) Continues(h *packet.Header) bool {
	s := q.stream(h.Stream)
	if len(s.entries) == 0 {
		return true
	}
	if h.Frame < s.next {
		return h.Kind == packet.Mark // which says nothing new
	}
	return h.Frame-s.entries[0].number <= packet.MaxLag
}

func (q *Queue[T]) stream(number uint8) *stream[T] {
	for int(number) >= len(q.streams) {
		q.streams = append(q.streams, nil)
	}
	if q.streams[number] == nil {
		q.streams[number] = new(stream[T])
	}
	return q.streams[number]
}

// Add takes a mark, or the packets of one frame: side packet, base, refinements.
// Each stream's frames come in decode order, at times that never fall. The items
// are not modified, so queues can share them.
func (q *Queue[T]) Add(at time.Duration, items []Item[T]) {
	first := &items[0]
	s := q.stream(first.Stream)
	if first.Kind == packet.Mark && first.Frame < s.next {
		return
	}
	for !q.Continues(&first.Header) {
		q.discard(s, s.entries[0])
	}
	if first.Frame < s.next {
		*s = stream[T]{}
	}
	e := &entry[T]{rest: items, at: at, number: first.Frame, serial: q.added, mark: first.Kind == packet.Mark}
	e.priority = q.priority(e)
	q.added++
	q.frames++
	for i := range items {
		q.bytes += items[i].Size
		if items[i].Kind == packet.Base {
			s.newestDTS = items[i].DTS
		}
	}
	s.entries = append(s.entries, e)
	if s.next, s.newest = e.number, at; !e.mark {
		s.next++
		heap.Push(&q.best, e)
	}
}

// priority returns the rank of an entry's next item.
func (q *Queue[T]) priority(e *entry[T]) packet.Priority {
	if q.opens && e.serial == 0 && e.rest[0].Kind != packet.Refinement {
		return packet.Highest
	}
	return e.rest[0].Priority
}

// Expire gives up what is left of the frames before a time. A mark stays if it
// is the newest that its stream has.
func (q *Queue[T]) Expire(before time.Duration) {
	for _, s := range q.streams {
		for s != nil && len(s.entries) > 0 && s.entries[0].at < before && (!s.entries[0].mark || len(s.entries) > 1) {
			q.discard(s, s.entries[0])
		}
	}
}

// Next returns the packet to send now, or false if there is none.
func (q *Queue[T]) Next() (Item[T], bool) {
	e := q.choose()
	for number, s := range q.streams {
		switch {
		case s == nil:
		case len(s.entries) > 0 && s.entries[0].mark:
			s.released = s.entries[0].number
			return q.take(s, s.entries[0]), true
		case (e == nil || int(e.rest[0].Stream) != number) && s.needsMark(e == nil):
			return s.mark(uint8(number)), true
		}
	}
	if e == nil {
		return Item[T]{}, false
	}
	s := q.streams[e.rest[0].Stream]
	if e.rest[0].Kind == packet.Base {
		s.sent.Set(e.number, true)
	}
	s.released, s.heldSince = max(s.released, s.entries[0].number), s.entries[0].at
	s.received = max(s.received, e.number+1)
	return q.take(s, e), true
}

// choose returns the best frame whose next packet can be used, or nil.
func (q *Queue[T]) choose() *entry[T] {
	for len(q.best) > 0 {
		e := q.best[0]
		s := q.streams[e.rest[0].Stream]
		missing, ok := s.missingReference(&e.rest[0].Header)
		if !ok {
			return e
		}
		if reference := s.find(missing); reference == nil {
			q.discard(s, e)
		} else { // it outranks its reference: put it right behind
			e.priority = reference.priority
			heap.Fix(&q.best, e.index)
		}
	}
	return nil
}

// take removes an entry's next item and fills in what a receiver needs to know.
func (q *Queue[T]) take(s *stream[T], e *entry[T]) Item[T] {
	item := e.rest[0]
	q.bytes -= item.Size
	item.Lag = uint32(e.number - s.entries[0].number)
	if e.rest = e.rest[1:]; len(e.rest) > 0 {
		item.Last, e.priority = false, q.priority(e)
		heap.Fix(&q.best, e.index)
		return item
	}
	item.Last, e.closed = !e.mark, !e.mark
	q.finish(s, e)
	return item
}

func (q *Queue[T]) discard(s *stream[T], e *entry[T]) {
	for i := range e.rest {
		q.bytes -= e.rest[i].Size
		if q.Expired != nil && !e.mark {
			q.Expired(&e.rest[i])
		}
	}
	q.finish(s, e)
}

// finish notes that an entry has nothing more to send, and moves the stream's
// edge up to the oldest one that has.
func (q *Queue[T]) finish(s *stream[T], e *entry[T]) {
	if e.rest = nil; !e.mark {
		heap.Remove(&q.best, e.index)
	}
	n := 0
	for ; n < len(s.entries) && s.entries[n].rest == nil; n++ {
		if done := s.entries[n]; done.closed && done.number == s.released {
			s.released++
		}
	}
	s.entries = slices.Delete(s.entries, 0, n)
	q.frames -= n
}

func (s *stream[T]) missingReference(h *packet.Header) (frame uint64, missing bool) {
	if h.Kind == packet.Base && !h.Orphan {
		for _, distance := range h.Refs[:h.Refs.Len()] {
			if frame = h.Frame - uint64(distance); !s.sent.Has(frame) {
				return frame, true
			}
		}
	}
	return 0, false
}

// find returns a frame that has something to send, or nil.
func (s *stream[T]) find(frame uint64) *entry[T] {
	i, _ := slices.BinarySearchFunc(s.entries, frame, func(e *entry[T], frame uint64) int { return cmp.Compare(e.number, frame) })
	for ; i < len(s.entries) && s.entries[i].number == frame; i++ {
		if e := s.entries[i]; !e.mark && e.rest != nil {
			return e
		}
	}
	return nil
}

// edge returns the oldest frame for which more may come, and its time.
func (s *stream[T]) edge() (frame uint64, at time.Duration) {
	if len(s.entries) == 0 {
		return s.next, s.newest
	}
	return s.entries[0].number, s.entries[0].at
}

// needsMark reports whether the receiver waits for packets that will not come.
func (s *stream[T]) needsMark(idle bool) bool {
	edge, at := s.edge()
	return s.released < min(edge, s.received) && (idle || len(s.entries) == 0 || at-s.heldSince >= markInterval)
}

// mark tells of the edge. Its time is one before which no frame to come is shown.
func (s *stream[T]) mark(number uint8) Item[T] {
	s.released, s.heldSince = s.edge()
	pts := s.newestDTS - (s.newest - s.heldSince)
	return Item[T]{Header: packet.NewMark(packet.Header{Stream: number, Frame: s.released, PTS: pts}).Header}
}
