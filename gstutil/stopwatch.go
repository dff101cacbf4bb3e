package gstutil

import (
	"sync"
	"time"
)

// Stopwatch counts the time for which an element has played, on the pipeline's
// clock. Unlike running time it stands still while paused, and does not go back
// after a flush. Without a clock it stays at 0. The zero value is ready to use.
type Stopwatch struct {
	waiter Waiter

	mu                sync.Mutex
	playing, flushing bool
	changed           chan struct{} // closed when one of those two changes
	elapsed, running  time.Duration
}

// Follow must be told of each state change, before it is carried out.
func (s *Stopwatch) Follow(e *Element, from, to State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.read(e)
	if s.playing = to == StatePlaying; from == StateReady {
		s.elapsed, s.running = 0, 0
	}
	s.announce()
}

// SetFlushing ends the wait under way and all later ones, until it is called with false.
func (s *Stopwatch) SetFlushing(flushing bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flushing = flushing
	s.announce()
}

func (s *Stopwatch) announce() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
	s.waiter.Wake()
}

// Read returns the time played, and the running time that goes with it.
func (s *Stopwatch) Read(e *Element) (elapsed, runningTime time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.read(e)
	return s.elapsed, s.running
}

func (s *Stopwatch) read(e *Element) {
	if !s.playing {
		return
	}
	if now := e.RunningTime(); now != None {
		s.elapsed += max(now-s.running, 0)
		s.running = now
	}
}

// WaitUntil blocks until the element is playing and has played for that long.
// It returns false if it is flushing. One thread at a time may wait.
func (s *Stopwatch) WaitUntil(e *Element, elapsed time.Duration) bool {
	for {
		s.mu.Lock()
		s.read(e)
		flushing, playing, left, running := s.flushing, s.playing, elapsed-s.elapsed, s.running
		if s.changed == nil {
			s.changed = make(chan struct{})
		}
		changed := s.changed
		s.mu.Unlock()
		switch {
		case flushing:
			return false
		case !playing:
			<-changed
		case left <= 0 || s.waiter.Wait(e, running+left) == WaitNoClock:
			return true
		}
	}
}
