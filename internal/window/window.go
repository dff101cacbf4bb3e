package window

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/timeline"
)

// Caps on what a Window holds. Past one, a live window expires its oldest
// frames and any other stops growing.
const (
	MaxBytes  = 128 << 20
	MaxFrames = packet.MaxLag / 2
)

// Config shapes a Window. Size and Cushion can change between any two calls.
type Config struct {
	// Live says that the source sets the pace and cannot be made to wait.
	Live bool
	// Size is how long a live frame may wait, or else the size to grow to.
	Size time.Duration
	// Cushion is how far ahead of playback the frames of a file are to be final,
	// to cover their time on the link. The receiver buffers that much. With 0
	// the window stays behind playback, for a receiver with no buffer.
	Cushion time.Duration
}

// Stats counts what a Window has done.
type Stats struct {
	SentPackets, SentBytes, SentFrames          int64
	ExpiredPackets, ExpiredBytes, ExpiredFrames int64
	// Size is the window's present size.
	Size time.Duration
}

// Window slides a Queue along a stream. Back-pressure alone drives it: call Next
// whenever the receiver can take a packet. If that is always, nothing expires,
// and a file goes through as fast as it can be read.
//
// Times named now are the caller's, and stand still while playback does.
type Window[T any] struct {
	Config
	// Expired, if set, is called for each item that will not be sent.
	Expired func(*Item[T])

	queue    Queue[T]
	timeline timeline.Timeline
	stats    Stats

	waiting      []arrival[T] // ahead of the leading edge
	waitingBytes int

	started   bool
	live      liveEdge
	file      fileEdges
	idle      bool // Next had nothing, at idleSince
	idleSince time.Duration
	notBefore time.Duration
}

type arrival[T any] struct {
	at    time.Duration
	items []Item[T]
}

// Add takes a frame or a mark as Queue.Add does; it arrived at now.
func (w *Window[T]) Add(now time.Duration, items []Item[T]) {
	var at time.Duration
	for i := range items {
		at = w.timeline.Place(&items[i].Header)
		w.waitingBytes += items[i].Size
	}
	if !w.started {
		w.started, w.queue.Expired = true, w.expired
		w.live.start(now, at)
		w.file.start(now, at)
	}
	w.waiting = append(w.waiting, arrival[T]{at, items})
	if w.Live {
		w.live.arrive(now, at)
		w.slide(now)
		return
	}
	if w.idle {
		w.file.starved(now, at, now-w.idleSince)
	}
	w.idle = false
}

// Join starts a live window afresh for a receiver that begins, at now, with a
// backlog that has yet to be added and whose first frame arrived earlier. That
// frame goes first, since a receiver starts its timeline at what comes first. The
// trailing edge waits a moment and then hurries to its place, which leaves the
// receiver a cushion.
func (w *Window[T]) Join(now, arrived time.Duration) {
	w.queue.Expire(packet.MaxTime)
	w.Reset()
	w.started, w.queue.Expired, w.queue.opens = true, w.expired, true
	w.live.start(arrived, 0)
	w.live.offset, w.live.updated = now+grace-w.Size, now+grace
}

// Reset discards what is held, and makes the next frame the first. The counts stay.
func (w *Window[T]) Reset() { *w = Window[T]{Config: w.Config, Expired: w.Expired, stats: w.stats} }

// Full reports whether the source should wait before it adds more.
func (w *Window[T]) Full() bool {
	n := len(w.waiting)
	return !w.Live && n > 1 &&
		(w.waiting[n-1].at-w.waiting[0].at > max(w.Size, 2*minSupply) || w.waitingBytes > MaxBytes/2 || n > MaxFrames/2)
}

// Empty reports whether all that was added has been sent or has expired.
func (w *Window[T]) Empty() bool { return len(w.waiting) == 0 && w.queue.Len() == 0 }

// Next returns the packet to send now, or false if it needs more input.
func (w *Window[T]) Next(now time.Duration) (Item[T], bool) {
	if !w.started {
		return Item[T]{}, false
	}
	w.notBefore = 0
	w.slide(now)
	item, ok := w.queue.Next()
	for !ok && len(w.waiting) > 0 {
		if at := w.waiting[0].at; !w.Live {
			w.notBefore = w.file.origin + entryTime(at, w.Size+w.Cushion)
		}
		w.admit()
		item, ok = w.queue.Next()
	}
	if !ok {
		if !w.idle {
			w.idle, w.idleSince = true, now
		}
		return item, false
	}
	w.stats.SentPackets++
	w.stats.SentBytes += int64(item.Size)
	if item.Kind == packet.Base {
		w.stats.SentFrames++
	}
	return item, true
}

// NotBefore returns the time at which the skim schedule would have let in the
// packet that Next just returned, if it went out ahead of that, and otherwise 0.
// A sender that wants to keep to the schedule waits until then.
func (w *Window[T]) NotBefore() time.Duration { return w.notBefore }

// Stats returns the counts so far.
func (w *Window[T]) Stats() Stats { return w.stats }

// slide moves both edges.
func (w *Window[T]) slide(now time.Duration) {
	var trailing, leading time.Duration
	if w.Live {
		trailing, leading = w.live.trailing(now, w.Size), packet.MaxTime
		w.stats.Size = w.Size
	} else {
		w.file.ahead(now, w.oldest(), &w.Config)
		trailing, leading = w.file.edges(now, w.timeline.End(), &w.Config)
		w.stats.Size = min(leading-trailing, Skim(now-w.file.origin, w.Size))
	}
	w.queue.Expire(trailing)
	for len(w.waiting) > 0 && w.waiting[0].at <= leading {
		crowded := w.queue.Bytes() > MaxBytes/2 || w.queue.Len() > MaxFrames/2
		if crowded || !w.queue.Continues(&w.waiting[0].items[0].Header) {
			if !w.Live || w.waiting[0].at >= trailing && w.waitingBytes <= MaxBytes/2 && len(w.waiting) <= MaxFrames/2 {
				break
			}
			oldest, _ := w.queue.Oldest()
			w.queue.Expire(oldest + 1)
		}
		w.admit()
		w.queue.Expire(trailing)
	}
}

// oldest returns the time before which nothing is left to send.
func (w *Window[T]) oldest() time.Duration {
	if at, ok := w.queue.Oldest(); ok {
		return at
	}
	if len(w.waiting) > 0 {
		return w.waiting[0].at
	}
	return w.timeline.End()
}

func (w *Window[T]) admit() {
	first := w.waiting[0]
	w.waiting[0] = arrival[T]{}
	if len(w.waiting) == 1 {
		w.waiting = w.waiting[:0]
	} else {
		w.waiting = w.waiting[1:]
	}
	for i := range first.items {
		w.waitingBytes -= first.items[i].Size
	}
	w.queue.Add(first.at, first.items)
}

func (w *Window[T]) expired(item *Item[T]) {
	// Frames that lack a reference from the start say nothing about the link.
	w.file.losing = w.file.losing || w.stats.SentFrames > 0
	w.stats.ExpiredPackets++
	w.stats.ExpiredBytes += int64(item.Size)
	if item.Kind == packet.Base {
		w.stats.ExpiredFrames++
	}
	if w.Expired != nil {
		w.Expired(item)
	}
}
