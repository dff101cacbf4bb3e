// Package ranges reads byte ranges of a file on disk or on a web server, and
// serves the files of a directory to such readers.
package ranges

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

// ErrChanged means that a file is no longer the one that was opened.
var ErrChanged = errors.New("the file changed while it was being read: open it again")

// Range is a place in a file, and the memory to read it into.
type Range struct {
	Offset int64
	Data   []byte
}

func (r Range) end() int64 { return r.Offset + int64(len(r.Data)) }

// Source is an open file. It is safe for concurrent use.
type Source interface {
	// Size returns the length that the file had when it was opened.
	Size() int64
	// Read fills the ranges, which lie within Size, in rising order and apart.
	Read(ctx context.Context, ranges ...Range) error
	// Latency returns the shortest time in which a server has begun to answer.
	// It is 0 for a local file, and for no other.
	Latency() time.Duration
	// Freeze says that the file is complete. Until then it may grow, as a
	// recording does, without counting as changed.
	Freeze()
	Close() error
}

// IsRemote reports whether a location is an HTTP or HTTPS URL and not a path.
func IsRemote(location string) bool {
	scheme, _, found := strings.Cut(location, "://")
	return found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// Redacted returns a location without its password, for messages.
func Redacted(location string) string {
	if u, err := url.Parse(location); err == nil && IsRemote(location) {
		return u.Redacted()
	}
	return location
}

// Open opens a path or an HTTP(S) URL.
func Open(ctx context.Context, location string) (Source, error) {
	if IsRemote(location) {
		return openRemote(ctx, location)
	}
	return openFile(location)
}

// ReadAll returns a whole file of at most limit bytes, which needs no server
// that takes ranges, and the location that redirects led to.
func ReadAll(ctx context.Context, location string, limit int) (data []byte, final string, err error) {
	if IsRemote(location) {
		return download(ctx, location, limit)
	}
	f, err := os.Open(location)
	if err != nil {
		return nil, "", cause(err)
	}
	defer func() { _ = f.Close() }()
	data, err = readLimited(f, limit)
	return data, location, cause(err)
}

func readLimited(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if len(data) > limit {
		return nil, permanent{fmt.Errorf("the file is larger than the limit of %d bytes", limit)}
	}
	return data, err
}

// cause strips the operation and the location, which callers name themselves.
func cause(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.PathError](err); ok {
		return e.Err
	}
	return err
}

// identity is what tells one state of a file from another.
type identity struct {
	size    int64
	version string
	frozen  atomic.Bool
}

func (id *identity) Size() int64 { return id.size }

func (id *identity) Freeze() { id.frozen.Store(true) }

func (id *identity) check(size int64, version string) error {
	if size == id.size && version == id.version || size > id.size && !id.frozen.Load() {
		return nil
	}
	return ErrChanged
}
