package store

import (
	"encoding/binary"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// fields reads the body of a record. After a failure every read gives zeros.
type fields struct {
	data   []byte
	failed bool
}

// require fails the reader unless ok, and reports whether it is still good.
func (f *fields) require(ok bool) bool {
	if !ok {
		f.data, f.failed = nil, true
	}
	return !f.failed
}

func (f *fields) take(n int) []byte {
	if !f.require(n <= len(f.data)) {
		return nil
	}
	taken := f.data[:n:n]
	f.data = f.data[n:]
	return taken
}

func (f *fields) byte() byte {
	if taken := f.take(1); taken != nil {
		return taken[0]
	}
	return 0
}

func (f *fields) number(limit int64) int64 {
	v, n := binary.Uvarint(f.data)
	if !f.require(n > 0 && limit >= 0 && v <= uint64(limit)) {
		return 0
	}
	f.take(n)
	return int64(v)
}

// time reads a signed difference from base.
func (f *fields) time(base time.Duration) time.Duration {
	v, n := binary.Varint(f.data)
	t := base + time.Duration(v)
	if !f.require(n > 0 && t.Abs() <= maxTime) {
		return 0
	}
	f.take(n)
	return t
}

func (f *fields) description() *packet.Description {
	d, n, err := packet.ParseDescription(f.data)
	f.require(err == nil)
	f.take(n)
	return d
}

// maxTime, four and a half years, leaves room to scale any time by a rate.
const maxTime = packet.MaxTime >> 4

func appendNumber[N int | int64 | uint64](dst []byte, n N) []byte {
	return binary.AppendUvarint(dst, uint64(n))
}

func appendTime(dst []byte, t, base time.Duration) []byte {
	return binary.AppendVarint(dst, int64(t-base))
}

// packBits makes a byte of flags, the first being the lowest bit.
func packBits(flags ...bool) (b byte) {
	for i, set := range flags {
		if set {
			b |= 1 << i
		}
	}
	return b
}

func unpackBits(b byte, flags ...*bool) {
	for i, flag := range flags {
		*flag = b>>i&1 != 0
	}
}
