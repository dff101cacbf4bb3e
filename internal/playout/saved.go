package playout

import (
	"io"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// blockSize is how much is read at a time, in bytes. It holds any header.
	blockSize = 64 << 10
	// tailSize is how much of the end is searched for the last frame at first, in bytes.
	tailSize = 256 << 10
)

// Saved is a packet stream that can be read anywhere. Its times are those in
// the headers, and are taken to rise through the stream.
type Saved struct {
	io.ReaderAt
	Size int64
}

// IsEntry reports whether playback can start at h: a key frame of a video
// stream, or any described frame where there is only one stream.
func IsEntry(h *packet.Header) bool {
	return h.Key && h.Description != nil && (h.Description.Codec.IsVideo() || h.Description.Streams <= 1)
}

// scan visits the headers that start in [from, to) until visit returns false.
// A read that fails ends the scan.
func (s Saved) scan(from, to int64, visit func(h *packet.Header, offset int64) bool) {
	block := make([]byte, blockSize)
	for from < to {
		n, _ := s.ReadAt(block, from)
		next := 0
		for next < n {
			h, at, size, ok := packet.FindHeader(block[next:n])
			if !ok {
				next = max(next, n-blockSize/2) // a header may be cut off
				break
			}
			if offset := from + int64(next+at); offset >= to || !visit(&h, offset) {
				return
			}
			next += at + size
		}
		if n < blockSize {
			return
		}
		from += int64(next)
	}
}

// End returns the time at which the last frame ends.
func (s Saved) End() (end time.Duration, found bool) {
	for tail := int64(tailSize); !found && tail < 4*packet.MaxPayload; tail *= 4 {
		s.scan(max(s.Size-tail, 0), s.Size, func(h *packet.Header, _ int64) bool {
			if h.Timed() && (!found || h.PTS+h.Duration > end) {
				end, found = h.PTS+h.Duration, true
			}
			return true
		})
	}
	return end, found
}

// Locate returns the last key frame that is not after target, and the offset
// from which to read so as to play on from it. Without one it returns 0 and target.
func (s Saved) Locate(target time.Duration) (offset int64, key time.Duration) {
	h, offset, found := s.lastEntry(target)
	if !found {
		return 0, target
	}
	if h.Lag > 0 || h.Description.Streams > 1 {
		// Packets that go with the key frame may have been sent before it.
		_, offset, _ = s.lastEntry(h.PTS - 1 - span(int64(h.Lag), h.Duration))
	}
	return offset, h.PTS
}

func (s Saved) lastEntry(target time.Duration) (best packet.Header, offset int64, found bool) {
	for low, high := int64(0), s.Size; low < high; {
		middle, early := low+(high-low)/2, false
		if high-low <= blockSize {
			middle = low
		}
		s.scan(middle, high, func(h *packet.Header, at int64) bool {
			if !IsEntry(h) {
				return true
			}
			if early = h.PTS <= target; early {
				best, offset, found, low = *h, at, true, at+1
			}
			return false
		})
		if !early {
			high = middle
		}
	}
	return best, offset, found
}
