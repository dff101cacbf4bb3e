package ranges

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/http/httptrace"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// headSize is how much the request that opens a file asks for.
	headSize = 4 << 10
	// maxRanges is the most ranges in one request; Apache takes 200.
	maxRanges = 64
	// Nearby is the longest round trip that a viewer does not notice.
	Nearby = 10 * time.Millisecond
)

// ErrNoRanges means that a server sends whole files only.
var ErrNoRanges = errors.New("the server ignores range requests and sends the whole file: " +
	"use one that supports them, such as nginx or `speg serve`, or download the file")

var errWrongRange = permanent{errors.New("the server answered a range request with other bytes than were asked for")}

// remote is a Source that reads with HTTP range requests.
type remote struct {
	identity
	location string
	head     []byte
	// single is set once the server has failed a request for several ranges.
	single atomic.Bool
	// persistent says that the server keeps HTTP/1.1 connections open.
	persistent atomic.Bool

	mu      sync.Mutex
	target  string // where redirects led, to save their round trips
	latency time.Duration
}

func openRemote(ctx context.Context, location string) (Source, error) {
	r := &remote{location: location, target: location, latency: stallTimeout}
	err := retry(ctx, openPatience, func() error {
		return r.get(ctx, fmt.Sprintf("0-%d", headSize-1), r.readHead)
	})
	if errors.Is(err, statusError(http.StatusRequestedRangeNotSatisfiable)) {
		return r, nil // an empty file
	} else if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *remote) readHead(response *http.Response) (err error) {
	r.size, r.version = response.ContentLength, remoteVersion(response)
	if response.StatusCode == http.StatusPartialContent {
		var first int64
		if first, _, r.size, err = parseContentRange(response.Header.Get("Content-Range")); err != nil || first != 0 {
			return errWrongRange
		}
	} else if r.size < 0 || r.size > headSize {
		return permanent{ErrNoRanges}
	}
	r.head = make([]byte, min(r.size, headSize))
	_, err = io.ReadFull(response.Body, r.head)
	return err
}

func remoteVersion(response *http.Response) string {
	return cmp.Or(strings.TrimPrefix(response.Header.Get("ETag"), "W/"), response.Header.Get("Last-Modified"))
}

func parseContentRange(header string) (first, end, size int64, err error) {
	if _, err := fmt.Sscanf(header, "bytes %d-%d/%d", &first, &end, &size); err != nil || first < 0 || end < first || size <= end {
		return 0, 0, 0, errWrongRange
	}
	return first, end + 1, size, nil
}

func (r *remote) get(ctx context.Context, byteRanges string, use func(*http.Response) error) error {
	r.mu.Lock()
	target, opening := r.target, r.latency == stallTimeout
	r.mu.Unlock()
	sent := time.Now()
	var address string
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GetConn: func(hostPort string) { address = hostPort }})
	timed := func(response *http.Response) error {
		r.persistent.Store(response.ProtoMajor == 1 && !response.Close)
		r.mu.Lock()
		r.target, r.latency = response.Request.URL.String(), max(min(r.latency, time.Since(sent)), 1)
		r.mu.Unlock()
		return use(response)
	}
	err := get(ctx, target, byteRanges, timed)
	if (opening || ctx.Err() != nil) && address != "" && r.persistent.Load() && r.Latency() > Nearby {
		spareConnections.fill(address)
	}
	if err != nil && ctx.Err() == nil && target != r.location && (errors.As(err, new(statusError)) || isTransient(err)) {
		// A signed URL expires and a mirror goes away: ask for the way again.
		err = get(ctx, r.location, byteRanges, timed)
	}
	return err
}

func (r *remote) Read(ctx context.Context, ranges ...Range) error {
	for len(ranges) > 0 && ranges[0].end() <= int64(len(r.head)) {
		copy(ranges[0].Data, r.head[ranges[0].Offset:])
		ranges = ranges[1:]
	}
	perRequest := maxRanges
	if r.single.Load() {
		perRequest = 1
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxConnections)
	for some := range slices.Chunk(ranges, perRequest) {
		group.Go(func() error { return r.read(ctx, some) })
	}
	return group.Wait()
}

// read fetches ranges with one request if the server allows. Object stores
// take one range a request, and answer more in ways of their own.
func (r *remote) read(ctx context.Context, ranges []Range) error {
	specs := make([]string, len(ranges))
	for i, want := range ranges {
		specs[i] = fmt.Sprintf("%d-%d", want.Offset, want.end()-1)
	}
	try := func() error {
		err := r.get(ctx, strings.Join(specs, ","), func(response *http.Response) error { return r.fill(response, ranges) })
		if len(ranges) == 1 && errors.Is(err, statusError(http.StatusRequestedRangeNotSatisfiable)) {
			return ErrChanged
		}
		return err
	}
	if len(ranges) == 1 {
		return retry(ctx, readPatience, try)
	}
	err := try()
	if err == nil || ctx.Err() != nil || errors.Is(err, ErrChanged) {
		return err
	}
	if !isTransient(err) || errors.Is(err, statusError(http.StatusNotImplemented)) {
		r.single.Store(true)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxConnections)
	for i := range ranges {
		group.Go(func() error { return r.read(ctx, ranges[i:i+1]) })
	}
	return group.Wait()
}

func (r *remote) fill(response *http.Response, ranges []Range) (err error) {
	if response.StatusCode != http.StatusPartialContent {
		return permanent{ErrNoRanges}
	}
	version := remoteVersion(response)
	kind, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if kind != "multipart/byteranges" {
		ranges, err = r.fillPart(response.Body, response.Header.Get("Content-Range"), version, ranges)
		if err == nil && len(ranges) > 0 {
			return errWrongRange
		}
		return err
	}
	parts := multipart.NewReader(response.Body, parameters["boundary"])
	for len(ranges) > 0 {
		part, err := parts.NextRawPart()
		if err != nil {
			return err
		}
		if ranges, err = r.fillPart(part, part.Header.Get("Content-Range"), version, ranges); err != nil {
			return err
		}
	}
	return nil
}

// fillPart reads the first of the ranges from one part of a response, and any
// that the server merged with it. It returns the others.
func (r *remote) fillPart(part io.Reader, contentRange, version string, ranges []Range) ([]Range, error) {
	at, end, size, err := parseContentRange(contentRange)
	if err != nil {
		return nil, err
	}
	if err := r.check(size, version); err != nil {
		return nil, err
	}
	if at != ranges[0].Offset || end < ranges[0].end() {
		return nil, errWrongRange
	}
	for ; len(ranges) > 0 && ranges[0].end() <= end; ranges = ranges[1:] {
		gap := ranges[0].Offset - at
		if gap > headSize {
			return nil, errWrongRange
		}
		if _, err := io.CopyN(io.Discard, part, gap); err != nil {
			return nil, err
		}
		if _, err := io.ReadFull(part, ranges[0].Data); err != nil {
			return nil, err
		}
		at = ranges[0].end()
	}
	return ranges, nil
}

func (r *remote) Latency() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.latency
}

func (r *remote) Close() error {
	client.CloseIdleConnections()
	spareConnections.closeAll()
	return nil
}
