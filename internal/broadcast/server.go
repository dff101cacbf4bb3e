package broadcast

import (
	"cmp"
	"errors"
	"log"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/window"
)

// Caps on connections that have not yet made their request.
const (
	// MaxRequestBytes is the longest request, and all that a viewer may send after it.
	MaxRequestBytes = 16 << 10
	// MaxRequestTime is how long a request may take to arrive.
	MaxRequestTime = 10 * time.Second
	// MaxPending is how many may be open. One more closes the oldest.
	MaxPending = 2048
)

// wakeInterval is the least time between two rounds of writes. Waking a viewer
// costs more than a frame's bytes do, so a few frames go out together.
const wakeInterval = 80 * time.Millisecond

const contentType = "video/x-speg"

// Server serves a Hub's stream at the path "/".
type Server struct {
	// Timeout is how long a viewer may take no data before it is disconnected.
	Timeout time.Duration
	// Logf is told of viewers who come and go, and of errors.
	Logf func(format string, args ...any)

	hub      Hub
	epoch    time.Time
	http     http.Server
	listener net.Listener
	running  sync.WaitGroup

	mu       sync.Mutex // never held while calling the hub
	pending  []net.Conn
	clients  map[*client]struct{}
	totals   Stats // of those who have left
	lastWake time.Time
	waker    *time.Timer // set while a round is due
	closed   bool
}

// Stats describes a server. Its counts include viewers who have left.
type Stats struct {
	Viewers                     []ViewerStats // by time of arrival
	Accepted, Refused, TimedOut int64
	SentBytes, ExpiredBytes     int64
}

// ViewerStats describes one viewer.
type ViewerStats struct {
	Address string
	// Policy is empty if the viewer chose none.
	Policy    string
	Connected time.Duration
	window.Stats
}

// Listen starts to serve on a TCP address. Close must follow if it succeeds.
func (s *Server) Listen(address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	s.listener, s.epoch, s.clients = listener, time.Now(), map[*client]struct{}{}
	s.http = http.Server{
		Handler: http.HandlerFunc(s.serve), ConnState: s.track, ErrorLog: log.New(logWriter(s.Logf), "", 0),
		ReadTimeout: MaxRequestTime, WriteTimeout: MaxRequestTime, MaxHeaderBytes: MaxRequestBytes,
	}
	s.http.SetKeepAlivesEnabled(false)
	s.running.Go(func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.Logf("no more viewers can connect: %v", err)
		}
	})
	return nil
}

type logWriter func(format string, args ...any)

func (l logWriter) Write(line []byte) (int, error) {
	l("%s", strings.TrimSpace(string(line)))
	return len(line), nil
}

// Port returns the port that the server listens on.
func (s *Server) Port() int { return s.listener.Addr().(*net.TCPAddr).Port }

// Configure is Hub.Configure.
func (s *Server) Configure(c Config) { s.hub.Configure(c) }

// Publish is Hub.Publish. It never waits for a viewer.
func (s *Server) Publish(frame packet.Frame) { s.PublishPast(frame, 0) }

// PublishPast publishes a frame of a backlog, which was due some time ago.
func (s *Server) PublishPast(frame packet.Frame, age time.Duration) {
	s.hub.Publish(s.now()-age, frame)
	s.wake()
}

// End is Hub.End.
func (s *Server) End() {
	s.hub.End(s.now())
	s.wake()
}

// Viewers returns how many are connected.
func (s *Server) Viewers() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.clients)
}

// Close disconnects everyone, and waits for the server's goroutines.
func (s *Server) Close() {
	_ = s.http.Close() // fails only if the listener is closed already
	s.mu.Lock()
	s.closed = true
	for c := range s.clients {
		c.close()
	}
	if s.waker != nil {
		s.waker.Stop()
	}
	s.mu.Unlock()
	s.running.Wait()
}

// Stats returns the counts so far.
func (s *Server) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.totals
	for _, c := range slices.SortedFunc(maps.Keys(s.clients), func(a, b *client) int { return cmp.Compare(a.joined, b.joined) }) {
		viewer := ViewerStats{Address: c.conn.RemoteAddr().String(), Policy: c.policy, Connected: s.now() - c.joined, Stats: c.stats()}
		stats.Viewers = append(stats.Viewers, viewer)
		stats.SentBytes += viewer.SentBytes
		stats.ExpiredBytes += viewer.ExpiredBytes
	}
	return stats
}

func (s *Server) now() time.Duration { return time.Since(s.epoch) }

func (s *Server) wake() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waker != nil || s.closed || len(s.clients) == 0 {
		return
	}
	s.waker = time.AfterFunc(wakeInterval-time.Since(s.lastWake), func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.waker, s.lastWake = nil, time.Now()
		for c := range s.clients {
			c.wake()
		}
	})
}

// track closes the oldest of too many connections that send no request, so that
// they can neither use up memory nor keep viewers out.
func (s *Server) track(conn net.Conn, state http.ConnState) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch state {
	case http.StateNew:
		if s.pending = append(s.pending, conn); len(s.pending) > MaxPending {
			_ = s.pending[0].Close() // it is given up either way
			s.pending = slices.Delete(s.pending, 0, 1)
		}
	case http.StateHijacked, http.StateClosed:
		if i := slices.Index(s.pending, conn); i >= 0 {
			s.pending = slices.Delete(s.pending, i, i+1)
		}
	default:
	}
}
