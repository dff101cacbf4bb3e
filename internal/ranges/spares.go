package ranges

import (
	"context"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// maxSpares is how many connections to a server wait for the next seek.
	maxSpares = 4
	// spareLife is shorter than a server's patience with a silent client.
	spareLife = 8 * time.Second
)

// spares dials ahead. In HTTP/1.1 a seek cancels reads by closing their
// connections, and its own reads would then wait a round trip for new ones.
type spares struct {
	mu      sync.Mutex
	waiting map[string][]*spare // by address, the oldest first
}

type spare struct {
	dialed chan struct{}
	conn   net.Conn // nil if the dial failed
	cancel context.CancelFunc
	expiry *time.Timer
}

// fill starts the dials that an address lacks.
func (s *spares) fill(address string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = map[string][]*spare{}
	}
	for len(s.waiting[address]) < maxSpares {
		ctx, cancel := context.WithCancel(context.Background())
		next := &spare{dialed: make(chan struct{}), cancel: cancel}
		next.expiry = time.AfterFunc(spareLife, func() { s.take(address, func(other *spare) bool { return other == next }).close() })
		s.waiting[address] = append(s.waiting[address], next)
		go func() {
			next.conn, _ = new(net.Dialer).DialContext(ctx, "tcp", address) // a request's own dial reports errors
			close(next.dialed)
		}()
	}
}

// take removes the first spare that matches. It returns nil if none does.
func (s *spares) take(address string, matches func(*spare) bool) *spare {
	s.mu.Lock()
	defer s.mu.Unlock()
	waiting := s.waiting[address]
	i := slices.IndexFunc(waiting, matches)
	if i < 0 {
		return nil
	}
	found := waiting[i]
	if s.waiting[address] = slices.Delete(waiting, i, i+1); len(waiting) == 1 {
		delete(s.waiting, address)
	}
	found.expiry.Stop()
	return found
}

func (s *spare) connected() bool {
	select {
	case <-s.dialed:
		return s.conn != nil
	default:
		return false
	}
}

func (s *spare) close() {
	if s == nil {
		return
	}
	s.cancel()
	if <-s.dialed; s.conn != nil {
		_ = s.conn.Close() // nothing was sent
	}
}

func (s *spares) dial(ctx context.Context, network, address string) (net.Conn, error) {
	if found := s.take(address, (*spare).connected); found != nil {
		found.cancel()
		s.fill(address)
		return found.conn, nil
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}

func (s *spares) closeAll() {
	s.mu.Lock()
	waiting := s.waiting
	s.waiting = nil
	s.mu.Unlock()
	for _, some := range waiting {
		for _, one := range some {
			one.expiry.Stop()
			one.close()
		}
	}
}
