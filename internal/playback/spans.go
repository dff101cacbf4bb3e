package playback

import (
	"slices"
	"sync"
	"time"
)

// maxSpans is how many spans are remembered: more than any queue downstream holds.
const maxSpans = 1024

// spans is the latest few stretches of time that were added to it. It is safe
// for concurrent use.
type spans struct {
	mu   sync.Mutex
	ring [maxSpans]span
	next int
}

type span struct{ from, to time.Duration }

func (s *spans) add(from, to time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ring[s.next], s.next = span{from, to}, (s.next+1)%maxSpans
}

func (s *spans) has(t time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.ring[:], func(s span) bool { return s.from <= t && t < s.to })
}
