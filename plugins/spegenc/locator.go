package spegenc

import (
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/playout"
)

// exactReach is how many bytes a seek reads through in order to count frames.
const exactReach = 32 << 20

// locator finds times in a bare stream, which has none of its own. A seek is
// exact if it can start from a key frame that was read; a long jump into what
// was not is placed by the mean rate.
type locator struct {
	mu    sync.Mutex
	index playout.Index
	// estimated says that the frames being read have estimated times.
	estimated bool
}

func (l *locator) reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.index, l.estimated = playout.Index{}, false
}

func (l *locator) landed(offset int64, at time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	known, _ := l.index.Before(at)
	l.estimated = offset != known
}

func (l *locator) note(offset int64, base *packet.Header) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.estimated {
		l.index.Note(offset, base.PTS, base.Key)
	}
}

func (l *locator) Duration(size int64) (time.Duration, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.index.Duration(size)
}

func (l *locator) Locate(target time.Duration, size int64) (offset int64, at time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	offset, at = l.index.Before(target)
	if guess, guessAt := l.index.Locate(target, size); guess-offset > exactReach {
		return guess, guessAt
	}
	return offset, at
}

// placed notes where a frame of a bare stream starts, for later seeks.
func (e *encoder) placed(offset int64, base *packet.Header) {
	if e.inBytes.Load() {
		e.locator.note(e.offset+offset, base)
		e.seeker.Advance(base.PTS + base.Duration)
	}
}
