package packetio

import (
	"net/url"
	"os"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/playout"
)

// packetLocator finds times in a saved packet stream. If upstream reads a
// local file it searches that file, which is exact and leaves the flow of data
// alone; otherwise it goes by what has been read.
type packetLocator struct {
	sink *gstutil.Pad

	mu    sync.Mutex
	index playout.Index
	// first is the first base, by which the file is recognized.
	first       *packet.Header
	firstOffset int64
	// end is the file's last time, as of when it had endSize bytes.
	end     time.Duration
	endSize int64
}

func (l *packetLocator) reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.index, l.first, l.endSize = playout.Index{}, nil, 0
}

func (l *packetLocator) note(base *packet.Header, offset int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.first == nil {
		l.first, l.firstOffset = base, offset
	}
	l.index.Note(offset, base.PTS-firstTime(l.first), playout.IsEntry(base))
}

// start returns the header time of stream time 0, if a base has come.
func (l *packetLocator) start() (time.Duration, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.first == nil {
		return 0, false
	}
	return firstTime(l.first), true
}

// withFile calls search, with the lock held, if uri is a file that holds what upstream delivers.
func (l *packetLocator) withFile(uri string, size int64, search func(playout.Saved)) {
	parsed, err := url.Parse(uri)
	if err != nil || parsed.Scheme != "file" || l.first == nil {
		return
	}
	if info, err := os.Stat(parsed.Path); err != nil || !info.Mode().IsRegular() {
		return
	}
	file, err := os.Open(parsed.Path)
	if err != nil {
		return
	}
	defer file.Close()
	head := make([]byte, 2*packet.MaxCapsLength)
	n, _ := file.ReadAt(head, l.firstOffset)
	if h, at, _, ok := packet.FindHeader(head[:n]); ok && at == 0 && h.Frame == l.first.Frame && h.PTS == l.first.PTS {
		search(playout.Saved{ReaderAt: file, Size: size})
	}
}

func (l *packetLocator) Duration(size int64) (time.Duration, bool) {
	uri := l.sink.Peer().URI()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.endSize != size {
		l.withFile(uri, size, func(s playout.Saved) {
			if end, ok := s.End(); ok {
				l.end, l.endSize = end, size
			}
		})
	}
	if l.endSize == size && l.end > firstTime(l.first) {
		return l.end - firstTime(l.first), true
	}
	return l.index.Duration(size)
}

func (l *packetLocator) Locate(target time.Duration, size int64) (offset int64, at time.Duration) {
	uri := l.sink.Peer().URI()
	l.mu.Lock()
	defer l.mu.Unlock()
	offset, at = l.index.Locate(target, size)
	l.withFile(uri, size, func(s playout.Saved) {
		start := firstTime(l.first)
		offset, at = s.Locate(start + min(target, packet.MaxTime))
		at -= start
	})
	return offset, max(at, 0)
}
