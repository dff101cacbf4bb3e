package broadcast

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/internal/lowdelay"
	"github.com/gst-speg/gst-speg/internal/window"
)

// A write takes packets up to a size that doubles while the socket keeps up and
// falls back when it does not: what is written can no longer be overtaken.
const (
	minBatch = 2 << 10
	maxBatch = 256 << 10
	// maxBatchPackets keeps a write within what one writev takes.
	maxBatchPackets = 256
)

var (
	errEnded  = errors.New("the stream ended")
	errClosed = errors.New("the connection was closed")
)

// client is a viewer's connection.
type client struct {
	conn   *net.TCPConn
	viewer *Viewer
	now    func() time.Duration
	policy string
	joined time.Duration

	news  chan struct{}
	done  chan struct{}
	close func()

	headers []byte
	parts   net.Buffers

	mu     sync.Mutex
	counts window.Stats
}

func newClient(conn *net.TCPConn, viewer *Viewer, now func() time.Duration) *client {
	c := &client{conn: conn, viewer: viewer, now: now, joined: now(), news: make(chan struct{}, 1), done: make(chan struct{})}
	c.close = sync.OnceFunc(func() {
		close(c.done)
		_ = conn.Close() // nothing more can be done for it
	})
	return c
}

func (c *client) wake() {
	select {
	case c.news <- struct{}{}:
	default:
	}
}

func (c *client) stats() window.Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.counts
}

// awaitClose ends a viewer who hangs up, or who keeps on talking.
func (c *client) awaitClose() {
	defer c.close()
	scratch := make([]byte, 256)
	for total := 0; total <= MaxRequestBytes; {
		n, err := c.conn.Read(scratch)
		if total += n; err != nil {
			return
		}
	}
}

// stream sends until the end of the stream or of the connection, and says which.
func (c *client) stream(timeout time.Duration) error {
	socket, err := lowdelay.New(c.conn)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(c.conn, responseHeader); err != nil {
		return err
	}
	for batch := minBatch; ; {
		if err := c.conn.SetWriteDeadline(time.Now().Add(timeout)); err != nil {
			return err
		}
		// Choose as late as possible: only once the link has room.
		busy, err := socket.AwaitRoom()
		if err != nil {
			return err
		}
		if busy {
			batch = minBatch
		}
		more := c.fill(batch)
		if err := socket.Write(c.parts); err != nil {
			return err
		}
		switch {
		case more:
			batch = min(2*batch, maxBatch)
		case c.viewer.Ended():
			return errEnded
		default:
			select {
			case <-c.news:
			case <-c.done:
				return errClosed
			}
		}
	}
}

// fill gathers the best packets for one write, and reports whether more may wait.
func (c *client) fill(size int) (more bool) {
	now := c.now()
	c.viewer.Update(now)
	c.headers, c.parts, more = c.headers[:0], c.parts[:0], true
	for more && size > 0 && len(c.parts) < 2*maxBatchPackets {
		p, ok := c.viewer.Next(now)
		if more = ok; ok {
			start := len(c.headers)
			c.headers = p.AppendHeader(c.headers)
			c.parts = append(c.parts, c.headers[start:], p.Payload)
			size -= len(p.Payload)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counts = c.viewer.Stats()
	return more
}
