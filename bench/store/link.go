package main

import (
	"context"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/internal/ranges"
)

// link is `speg serve` behind a bottleneck that its connections share. Each
// direction is delayed by half the round trip, and a new connection by a whole
// one more. It has no loss and no slow start.
type link struct {
	net.Listener
	server *http.Server
	// rate gives bytes a second by the time since the link was made.
	rate  func(time.Duration) float64
	start time.Time
	sent  atomic.Int64

	mu   sync.Mutex
	free time.Time // when the bottleneck is next idle
}

func newLink(ctx context.Context, dir string, rate func(time.Duration) float64) (*link, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	files := ranges.Handler(root)
	l := &link{Listener: listener, rate: rate, start: time.Now()}
	l.server = &http.Server{ReadHeaderTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(roundTrip) // of the request and of its response: only their sum can be seen
		files.ServeHTTP(w, r)
	})}
	go func() { _ = l.server.Serve(l) }()
	return l, nil
}

func steady(rate float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return rate }
}

func (l *link) url(name string) string { return "http://" + l.Addr().String() + "/" + name }

func (l *link) stop() { _ = l.server.Close() }

func (l *link) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	return &shaped{Conn: c, link: l}, err
}

// reserve returns when so many more bytes are through the bottleneck. A
// sleeper that woke late may make up for a few milliseconds.
func (l *link) reserve(size int) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	if earliest := time.Now().Add(-2 * time.Millisecond); l.free.Before(earliest) {
		l.free = earliest
	}
	l.sent.Add(int64(size))
	l.free = l.free.Add(time.Duration(float64(size) / l.rate(l.free.Sub(l.start)) * float64(time.Second)))
	return l.free
}

type shaped struct {
	net.Conn
	link      *link
	handshake sync.Once
}

func (c *shaped) Read(p []byte) (int, error) {
	c.handshake.Do(func() { time.Sleep(roundTrip) })
	return c.Conn.Read(p)
}

func (c *shaped) Write(p []byte) (written int, err error) {
	const burst = 4 << 10
	for n := 0; written < len(p) && err == nil; written += n {
		next := p[written:min(written+burst, len(p))]
		time.Sleep(time.Until(c.link.reserve(len(next))))
		n, err = c.Conn.Write(next)
	}
	return written, err
}
