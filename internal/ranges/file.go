package ranges

import (
	"context"
	"errors"
	"os"
	"strconv"
	"syscall"
	"time"
)

// file is a Source that reads with pread.
type file struct {
	identity
	f *os.File
}

func openFile(path string) (Source, error) {
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, cause(err)
	}
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("not a regular file")
	}
	if err != nil {
		return nil, errors.Join(cause(err), f.Close())
	}
	return &file{identity: identity{size: info.Size(), version: fileVersion(info)}, f: f}, nil
}

func fileVersion(info os.FileInfo) string { return strconv.FormatInt(info.ModTime().UnixNano(), 16) }

func (f *file) Read(ctx context.Context, ranges ...Range) error {
	err := ctx.Err()
	for i := 0; i < len(ranges) && err == nil; i++ {
		_, err = f.f.ReadAt(ranges[i].Data, ranges[i].Offset)
	}
	// Looking after the reads covers a change that happens during them.
	if info, statErr := f.f.Stat(); statErr == nil && f.check(info.Size(), fileVersion(info)) != nil {
		return ErrChanged
	}
	return cause(err)
}

func (f *file) Latency() time.Duration { return 0 }

func (f *file) Close() error { return f.f.Close() }
