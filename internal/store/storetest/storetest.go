// Package storetest makes stores, and links to them, for tests.
package storetest

import (
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/ranges"
	"github.com/gst-speg/gst-speg/internal/store"
)

// Memory is a store.File in memory.
type Memory struct{ Data []byte }

// WriteAt implements store.File.
func (m *Memory) WriteAt(p []byte, offset int64) (int, error) {
	m.Data = append(m.Data, make([]byte, max(int(offset)+len(p)-len(m.Data), 0))...)
	return copy(m.Data[offset:], p), nil
}

// Sync implements store.File.
func (*Memory) Sync() error { return nil }

// Bytes returns a finished store of the frames.
func Bytes(t testing.TB, stretch time.Duration, frames []packet.Frame) []byte {
	t.Helper()
	var file Memory
	w := store.NewWriter(&file, stretch)
	for _, f := range frames {
		require.NoError(t, w.Write(f))
	}
	require.NoError(t, w.Close())
	return file.Data
}

// Save writes a store of the frames into a directory and returns its path.
func Save(t testing.TB, dir, name string, frames []packet.Frame) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, Bytes(t, 2*time.Second, frames), 0o600))
	return path
}

// Link is a ranges.Source for bytes at the far end of a link. Under
// testing/synctest its delays cost no time.
type Link struct {
	Data      []byte
	RoundTrip time.Duration
	// Rate gives bits per second by the time since the first read; nil is no limit.
	Rate func(time.Duration) float64

	mu          sync.Mutex
	start, free time.Time
}

// Open opens the store behind the link.
func (l *Link) Open(t testing.TB) *store.Store {
	t.Helper()
	s, err := store.New(t.Context(), l)
	require.NoError(t, err)
	return s
}

// Read implements ranges.Source. Reads share the link a packet at a time.
func (l *Link) Read(ctx context.Context, wanted ...ranges.Range) error {
	const packetSize = 1500
	size := 0
	for _, r := range wanted {
		size += copy(r.Data, l.Data[r.Offset:r.Offset+int64(len(r.Data))])
	}
	time.Sleep(l.RoundTrip)
	for ; l.Rate != nil && size > 0 && ctx.Err() == nil; size -= packetSize {
		time.Sleep(l.reserve(min(size, packetSize)))
	}
	return ctx.Err()
}

func (l *Link) reserve(size int) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if l.start.IsZero() {
		l.start = now
	}
	if l.free.Before(now) {
		l.free = now
	}
	l.free = l.free.Add(time.Duration(8 * float64(size) / l.Rate(l.free.Sub(l.start)) * float64(time.Second)))
	return l.free.Sub(now)
}

// Size implements ranges.Source.
func (l *Link) Size() int64 { return int64(len(l.Data)) }

// Latency implements ranges.Source.
func (l *Link) Latency() time.Duration { return l.RoundTrip }

// Freeze implements ranges.Source.
func (*Link) Freeze() {}

// Close implements ranges.Source.
func (*Link) Close() error { return nil }
