package ranges

import (
	"bytes"
	"context"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// site is a directory with one file, and the handler that serves it.
type site struct {
	http.Handler
	dir, path string
	data      []byte
}

func newSite(t *testing.T) *site {
	t.Helper()
	s := &site{dir: t.TempDir(), data: make([]byte, 100_000)}
	s.path = filepath.Join(s.dir, "a.speg")
	_, _ = rand.NewChaCha8([32]byte{}).Read(s.data)
	require.NoError(t, os.WriteFile(s.path, s.data, 0o600))
	root, err := os.OpenRoot(s.dir)
	require.NoError(t, err)
	t.Cleanup(func() { _ = root.Close() })
	s.Handler = Handler(root)
	return s
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL + "/a.speg"
}

func mustOpen(t *testing.T, location string) Source {
	t.Helper()
	source, err := Open(t.Context(), location)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, source.Close()) })
	return source
}

func someRanges() []Range {
	return []Range{{10, make([]byte, 5)}, {5000, make([]byte, 100)}, {5110, make([]byte, 1)}, {70_000, make([]byte, 30_000)}}
}

func (s *site) readsRight(t *testing.T, source Source) {
	t.Helper()
	wanted := someRanges()
	require.NoError(t, source.Read(t.Context(), wanted...))
	for _, r := range wanted {
		assert.True(t, bytes.Equal(s.data[r.Offset:r.end()], r.Data), "at %d", r.Offset)
	}
}

func TestSeveralRangesTakeOneRequest(t *testing.T) {
	s := newSite(t)
	var requests atomic.Int32
	source := mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		s.ServeHTTP(w, r)
	}))
	s.readsRight(t, source)
	assert.EqualValues(t, 2, requests.Load())
	assert.EqualValues(t, len(s.data), source.Size())
	assert.Positive(t, source.Latency())
}

func TestServersThatTakeOneRangeARequest(t *testing.T) {
	s := newSite(t)
	for name, rewrite := range map[string]func(string) string{
		"whole file":  func(string) string { return "" },
		"first range": func(ranges string) string { return strings.Split(ranges, ",")[0] },
		"refusal":     func(string) string { return "bytes=x" },
		"one span":    func(string) string { return "bytes=5000-99999" },
	} {
		var several atomic.Int32
		source := mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			if ranges := r.Header.Get("Range"); strings.Contains(ranges, ",") {
				several.Add(1)
				r.Header.Set("Range", rewrite(ranges))
			}
			s.ServeHTTP(w, r)
		}))
		s.readsRight(t, source)
		s.readsRight(t, source)
		assert.EqualValues(t, 1, several.Load(), name)
	}
}

func TestServerThatIgnoresRanges(t *testing.T) {
	s := newSite(t)
	_, err := Open(t.Context(), serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(s.data) }))
	assert.ErrorIs(t, err, ErrNoRanges)
}

func TestRedirectIsRememberedUntilItExpires(t *testing.T) {
	s := newSite(t)
	var redirects, valid atomic.Int32
	source := mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch token := string('a' + valid.Load()); r.URL.RawQuery {
		case "":
			redirects.Add(1)
			http.Redirect(w, r, "/a.speg?"+token, http.StatusFound)
		case token:
			s.ServeHTTP(w, r)
		default:
			w.WriteHeader(http.StatusForbidden)
		}
	}))
	s.readsRight(t, source)
	assert.EqualValues(t, 1, redirects.Load())
	valid.Add(1)
	s.readsRight(t, source)
	assert.EqualValues(t, 2, redirects.Load())

	_, err := Open(t.Context(), serve(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/again", http.StatusFound) }))
	assert.ErrorContains(t, err, "redirected more than")
}

func TestFailuresAreRetried(t *testing.T) {
	s := newSite(t)
	var requests atomic.Int32
	s.readsRight(t, mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch requests.Add(1) {
		case 1, 3:
			w.WriteHeader(http.StatusServiceUnavailable)
		case 4, 5:
			panic(http.ErrAbortHandler)
		default:
			s.ServeHTTP(w, r)
		}
	})))
}

func TestRetriesBackOffAndEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, tries := time.Now(), 0
		err := retry(t.Context(), readPatience, func() error { tries++; return io.ErrUnexpectedEOF })
		assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
		assert.InDelta(t, readPatience, time.Since(start), float64(longestPause))
		assert.Less(t, tries, 25)

		tries = 0
		assert.ErrorContains(t, retry(t.Context(), readPatience, func() error { tries++; return statusError(404) }), "404 Not Found")
		assert.Equal(t, 1, tries)

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		assert.ErrorIs(t, retry(ctx, readPatience, func() error { return io.EOF }), context.DeadlineExceeded)
	})
}

func TestTLSIsVerifiedAndNeverLeft(t *testing.T) {
	s := newSite(t)
	plain := serve(t, s.ServeHTTP)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/moved" {
			http.Redirect(w, r, plain, http.StatusFound)
		} else {
			s.ServeHTTP(w, r)
		}
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	_, err := Open(t.Context(), server.URL+"/a.speg")
	assert.ErrorContains(t, err, "certificate")

	defer func(usual http.RoundTripper) { client.Transport = usual }(client.Transport)
	client.Transport = server.Client().Transport
	s.readsRight(t, mustOpen(t, server.URL+"/a.speg"))
	_, err = Open(t.Context(), server.URL+"/moved")
	assert.ErrorContains(t, err, "insecure redirect")
}

func TestChangeIsNoticedButARecordingMayGrow(t *testing.T) {
	for _, remote := range []bool{false, true} {
		s := newSite(t)
		location := s.path
		if remote {
			location = serve(t, s.ServeHTTP)
		}
		source := mustOpen(t, location)
		require.NoError(t, os.WriteFile(s.path, append(s.data, 1), 0o600))
		s.readsRight(t, source)
		source.Freeze()
		assert.ErrorIs(t, source.Read(t.Context(), someRanges()...), ErrChanged)

		source = mustOpen(t, location)
		require.NoError(t, os.Chtimes(s.path, time.Time{}, time.Unix(1e9, 0)))
		assert.ErrorIs(t, source.Read(t.Context(), someRanges()...), ErrChanged)
		require.NoError(t, os.Truncate(s.path, 100))
		assert.ErrorIs(t, source.Read(t.Context(), someRanges()...), ErrChanged)
	}
}

func TestReadAllHasALimit(t *testing.T) {
	s := newSite(t)
	for _, location := range []string{s.path, serve(t, s.ServeHTTP)} {
		data, _, err := ReadAll(t.Context(), location, len(s.data))
		require.NoError(t, err)
		assert.Len(t, data, len(s.data))
		_, _, err = ReadAll(t.Context(), location, len(s.data)-1)
		assert.ErrorContains(t, err, "larger than the limit")
	}
}

func TestHandlerIsConfined(t *testing.T) {
	s, outside := newSite(t), newSite(t)
	require.NoError(t, os.Symlink(outside.path, filepath.Join(s.dir, "out.speg")))
	require.NoError(t, os.Symlink("a.speg", filepath.Join(s.dir, "in.speg")))
	require.NoError(t, os.WriteFile(filepath.Join(s.dir, ".hidden"), nil, 0o600))
	up, err := filepath.Rel(s.dir, outside.path)
	require.NoError(t, err)
	for request, want := range map[string]int{
		"GET /a.speg": 200, "HEAD /in.speg": 200, "PUT /a.speg": 405, "GET /": 404, "GET /out.speg": 404, "GET /.hidden": 404,
		"GET /" + up: 404, "GET /" + strings.ReplaceAll(up, ".", "%2e"): 404, "GET /" + outside.path: 404,
	} {
		method, target, _ := strings.Cut(request, " ")
		response := httptest.NewRecorder()
		s.ServeHTTP(response, httptest.NewRequestWithContext(t.Context(), method, target, nil))
		assert.Equal(t, want, response.Code, request)
	}
}

func FuzzResponse(f *testing.F) {
	f.Add("multipart/byteranges; boundary=b", "", []byte("--b\r\nContent-Range: bytes 4-6/99\r\n\r\nabc\r\n--b\r\nContent-Range: bytes 9-9/99\r\n\r\nd\r\n--b--\r\n"))
	f.Add("", "bytes 4-9/99", []byte("abcxxd"))
	f.Fuzz(func(t *testing.T, contentType, contentRange string, body []byte) {
		r := &remote{identity: identity{size: 99}}
		wanted := []Range{{4, make([]byte, 3)}, {9, make([]byte, 1)}}
		if r.fill(&http.Response{
			StatusCode: http.StatusPartialContent, Body: io.NopCloser(bytes.NewReader(body)),
			Header: http.Header{"Content-Type": {contentType}, "Content-Range": {contentRange}},
		}, wanted) == nil {
			assert.True(t, bytes.Contains(body, wanted[0].Data))
		}
	})
}

func TestSpareConnectionsAreUsedAndReplaced(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	var s spares
	address := listener.Addr().String()
	s.fill(address)
	dialed := slices.Clone(s.waiting[address])
	for _, one := range dialed {
		<-one.dialed
	}
	conn, err := s.dial(t.Context(), "tcp", address)
	require.NoError(t, err)
	defer conn.Close()
	assert.Same(t, dialed[0].conn, conn)
	assert.Len(t, s.waiting[address], maxSpares)
	s.closeAll()
	assert.ErrorIs(t, dialed[1].conn.Close(), net.ErrClosed)
}
