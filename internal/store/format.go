// Package store writes and reads .speg files: layered streams laid out so that
// any quality at any speed is a few byte ranges. docs/store-format.md specifies
// the format.
package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Version is the format version that this package reads and writes.
const Version = 1

// Magic is what every store starts with.
const Magic = "\x89SPEG\r\n\x1a"

// Caps on what a store may claim.
const (
	// MaxRecord is the largest root, index page or table, in bytes, both as
	// stored and unpacked.
	MaxRecord = 8 << 20
	// MaxStretchFrames is the most frames in a stretch, over all streams.
	MaxStretchFrames = 1 << 15
	// MaxStretchBytes is the most data in a stretch.
	MaxStretchBytes = 256 << 20
	// MaxStretches is the most stretches in a store: over a year of them.
	MaxStretches = 1 << 24
)

// A store is a header and then records, all numbers big-endian:
//
//	header: magic:8  version:4  root offset:8  root size:4  checksum:4
//	record: tag:4  body length:4  data length:4  body  checksum:4  data
//
// Only a stretch has data: chunks, each a payload and its checksum.
const (
	headerSize     = 28
	recordHeadSize = 12
	checksumSize   = 4

	tagPrefix  = "SPG"
	tagStretch = 's'
	tagPage    = 'i'
	tagRoot    = 'r'
)

var (
	// ErrNotStore means that a file does not start as a store does.
	ErrNotStore = errors.New("not a SPEG store: make one with `speg pack`")
	// ErrDamaged means that a part of a store fails its checksum or makes no sense.
	ErrDamaged = errors.New("damaged")
	// ErrEmpty means that a store holds no frame.
	ErrEmpty = errors.New("the store holds no complete stretch")

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Extent is a place in a store.
type Extent struct {
	Offset int64
	Size   int
}

// End returns the offset of the first byte after the extent.
func (e Extent) End() int64 { return e.Offset + int64(e.Size) }

func damaged(what string, at Extent) error {
	return fmt.Errorf("%w %s at byte %d", ErrDamaged, what, at.Offset)
}

// checksum starts from the offset, so that intact bytes in a wrong place fail.
func checksum(offset int64, data []byte) uint32 {
	return crc32.Update(uint32(offset), castagnoli, data)
}

// seal appends the checksum of data, which is to lie at offset.
func seal(offset int64, data []byte) []byte {
	return binary.BigEndian.AppendUint32(data, checksum(offset, data))
}

// unseal returns what precedes the checksum, and whether that is intact.
func unseal(offset int64, sealed []byte) ([]byte, bool) {
	n := len(sealed) - checksumSize
	if n < 0 {
		return nil, false
	}
	return sealed[:n:n], checksum(offset, sealed[:n]) == binary.BigEndian.Uint32(sealed[n:])
}

func marshalHeader(root Extent) []byte {
	header := binary.BigEndian.AppendUint32([]byte(Magic), Version)
	header = binary.BigEndian.AppendUint64(header, uint64(root.Offset))
	return seal(0, binary.BigEndian.AppendUint32(header, uint32(root.Size)))
}

// parseHeader returns where the root is: nowhere, before the first is written.
func parseHeader(header []byte) (Extent, error) {
	if len(header) < headerSize || !bytes.HasPrefix(header, []byte(Magic)) {
		return Extent{}, ErrNotStore
	}
	if version := binary.BigEndian.Uint32(header[8:]); version != Version {
		return Extent{}, fmt.Errorf("the store is in format version %d, and this build reads version %d: upgrade gst-speg", version, Version)
	}
	if _, ok := unseal(0, header); !ok {
		return Extent{}, damaged("header", Extent{})
	}
	return Extent{int64(binary.BigEndian.Uint64(header[12:])), int(binary.BigEndian.Uint32(header[20:]))}, nil
}

func marshalRecord(offset int64, tag byte, body []byte, dataSize int) []byte {
	record := binary.BigEndian.AppendUint32(append([]byte(tagPrefix), tag), uint32(len(body)))
	record = binary.BigEndian.AppendUint32(record, uint32(dataSize))
	return seal(offset, append(record, body...))
}

// recordHead is what the first bytes of a record say.
type recordHead struct {
	tag      byte
	size     int // up to the data
	dataSize int
}

func parseRecordHead(data []byte) (recordHead, bool) {
	if len(data) < recordHeadSize || !bytes.HasPrefix(data, []byte(tagPrefix)) {
		return recordHead{}, false
	}
	body, dataSize := binary.BigEndian.Uint32(data[4:]), binary.BigEndian.Uint32(data[8:])
	return recordHead{data[3], recordHeadSize + int(body) + checksumSize, int(dataSize)},
		body <= MaxRecord-recordHeadSize-checksumSize && dataSize <= MaxStretchBytes
}
