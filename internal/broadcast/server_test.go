package broadcast

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

const patience = time.Minute

func listen(t *testing.T, maxViewers int, timeout time.Duration) *Server {
	t.Helper()
	s := &Server{Timeout: timeout, Logf: func(string, ...any) {}}
	s.Configure(Config{MaxViewers: maxViewers, Latency: patience, Backlog: MaxBacklog})
	require.NoError(t, s.Listen("127.0.0.1:0"))
	t.Cleanup(s.Close)
	return s
}

// request returns the status, and the body, which is closed when the test ends.
func request(t *testing.T, s *Server, method, target string) (int, io.ReadCloser) {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), method, fmt.Sprintf("http://%s%s", s.listener.Addr(), target), nil)
	require.NoError(t, err)
	response, err := new(http.Transport).RoundTrip(r)
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return response.StatusCode, response.Body
}

func dial(t *testing.T, s *Server, text string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", s.listener.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, _ = io.WriteString(conn, text) // the server may hang up first
	return conn
}

const get = "GET / HTTP/1.0\r\n\r\n"

func awaitViewers(t *testing.T, s *Server, n int) {
	t.Helper()
	require.Eventually(t, func() bool { return s.Viewers() == n }, patience, time.Millisecond)
}

func TestAStalledViewerDisturbsNoOther(t *testing.T) {
	s := listen(t, 3, patience)
	dial(t, s, get)
	awaitViewers(t, s, 1)
	_, body := request(t, s, http.MethodGet, "/?policy=keep-detail")
	for _, f := range flowtest.Mapped(packettest.Video{Bitrate: 20e6}, policy.Balanced) {
		s.Publish(f)
	}
	stats := s.Stats()
	require.Len(t, stats.Viewers, 2)
	assert.Equal(t, "keep-detail", stats.Viewers[1].Policy)
	s.End()
	data, err := io.ReadAll(body)
	require.NoError(t, err)
	assert.Equal(t, 120, flowtest.Whole(flowtest.Receive(t, flowtest.Parse(t, data))))
	awaitViewers(t, s, 1)
	assert.Less(t, s.Stats().Viewers[0].SentBytes, int64(len(data)/4), "the kernel takes little for a stalled viewer")
}

func TestAStalledViewerTimesOut(t *testing.T) {
	s := listen(t, 1, 50*time.Millisecond)
	for _, f := range flowtest.Mapped(packettest.Video{Bitrate: 20e6}, policy.Balanced) {
		s.Publish(f)
	}
	dial(t, s, get)
	require.Eventually(t, func() bool { return s.Stats().TimedOut == 1 }, patience, time.Millisecond)
}

func TestRefusalsSayWhy(t *testing.T) {
	s := listen(t, 1, patience)
	_, first := request(t, s, http.MethodGet, "/")
	for _, c := range []struct {
		method, target string
		status         int
		text           string
	}{
		{http.MethodGet, "/", http.StatusServiceUnavailable, "max-clients"},
		{http.MethodGet, "/?policy=best", http.StatusBadRequest, "keep-motion"},
		{http.MethodGet, "/?policy=%zz", http.StatusBadRequest, "malformed"},
		{http.MethodGet, "/favicon.ico", http.StatusNotFound, "at /"},
		{http.MethodPost, "/", http.StatusMethodNotAllowed, "GET"},
		{http.MethodHead, "/", http.StatusOK, ""},
	} {
		status, body := request(t, s, c.method, c.target)
		text, _ := io.ReadAll(body)
		assert.Equal(t, c.status, status, c.target)
		assert.Contains(t, string(text), c.text)
	}
	require.NoError(t, first.Close())
	require.Eventually(t, func() bool {
		status, _ := request(t, s, http.MethodGet, "/")
		return status == http.StatusOK
	}, patience, 10*time.Millisecond, "a viewer who hangs up frees a place")
}

func TestAClientThatKeepsTalkingIsDisconnected(t *testing.T) {
	s := listen(t, 1, patience)
	noise := strings.Repeat("x", 4*MaxRequestBytes)
	for _, text := range []string{"GET /" + noise, get + noise} {
		conn := dial(t, s, text)
		require.NoError(t, conn.SetReadDeadline(time.Now().Add(patience)))
		_, err := io.ReadAll(conn)
		assert.NotErrorIs(t, err, os.ErrDeadlineExceeded)
	}
}

func TestTooManySilentConnectionsCloseTheOldest(t *testing.T) {
	var s Server
	oldest, peer := net.Pipe()
	s.track(oldest, http.StateNew)
	for range MaxPending {
		conn, _ := net.Pipe()
		s.track(conn, http.StateNew)
	}
	_, err := peer.Read(make([]byte, 1))
	assert.ErrorIs(t, err, io.EOF)
	assert.Len(t, s.pending, MaxPending)
}

func FuzzParseQuery(f *testing.F) {
	for _, seed := range []string{"", "policy=keep-detail&x=1", "policy=", "%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) {
		if name, err := parseQuery(query); name != nil {
			require.NoError(t, err)
			require.Contains(t, policy.Names(), name.String())
		}
	})
}
