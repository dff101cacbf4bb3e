package broadcast

import (
	"errors"
	"net"
	"net/http"
	"os"
)

// The body ends with the connection: chunks would only add bytes and copies.
const responseHeader = "HTTP/1.1 200 OK\r\nContent-Type: " + contentType + "\r\n" +
	"Cache-Control: no-store\r\nAccept-Ranges: none\r\nX-Accel-Buffering: no\r\nConnection: close\r\n\r\n"

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	name, err := parseQuery(r.URL.RawQuery)
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		s.refuse(w, http.StatusMethodNotAllowed, "the stream can only be read: use GET")
		return
	case r.URL.Path != "/":
		s.refuse(w, http.StatusNotFound, "the stream is at /")
		return
	case err != nil:
		s.refuse(w, http.StatusBadRequest, err.Error())
		return
	case r.Method == http.MethodHead:
		w.Header().Set("Content-Type", contentType)
		return
	}
	viewer, err := s.hub.Join(name)
	if err != nil {
		w.Header().Set("Retry-After", "5")
		s.refuse(w, http.StatusServiceUnavailable, err.Error())
		return
	}
	defer viewer.Leave()
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		s.Logf("%s: %v", r.RemoteAddr, err)
		return
	}
	c := newClient(conn.(*net.TCPConn), viewer, s.now)
	defer c.close()
	if name != nil {
		c.policy = name.String()
	}
	if s.enter(c) {
		defer s.running.Done()
		s.Logf("%s joined", r.RemoteAddr)
		defer func() { s.leave(c, err) }()
		s.running.Go(c.awaitClose)
		err = c.stream(s.Timeout)
	}
}

func (s *Server) refuse(w http.ResponseWriter, status int, reason string) {
	s.mu.Lock()
	s.totals.Refused++
	s.mu.Unlock()
	http.Error(w, reason, status)
}

func (s *Server) enter(c *client) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.running.Add(1)
		s.clients[c] = struct{}{}
		s.totals.Accepted++
	}
	return !s.closed
}

func (s *Server) leave(c *client, reason error) {
	s.Logf("%s left: %v", c.conn.RemoteAddr(), reason)
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.clients, c)
	stats := c.stats()
	s.totals.SentBytes += stats.SentBytes
	s.totals.ExpiredBytes += stats.ExpiredBytes
	if errors.Is(reason, os.ErrDeadlineExceeded) {
		s.totals.TimedOut++
		_ = c.conn.SetLinger(0) // frees the kernel's buffer at once, if it works
	}
}
