package packet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"
)

// A packet on the wire; fields in brackets depend on the kind and the flags:
//
//	sync  version:4 kind:2 layer:2  priority  flags  [stream]  frame  [lag]
//	[times]  [base fields]  [distortion]  length  payload check  header check  payload
//
// Checks are the low 16 bits of CRC-32C. The header has one of its own so that
// a damaged length is noticed at once, not after waiting for that many bytes.
const (
	syncByte  = 0xE5
	checkSize = 2
)

// Bits of the flags byte.
const (
	flagLast = 1 << iota
	flagStream
	flagLag
	flagNanoseconds
	flagCut
)

// Bits of a base's own flags byte; the low three count its references.
const (
	baseRefsMask = 7
	baseKey      = 1 << (iota + 2)
	baseReference
	baseOrphan
	baseDiscont
	baseDescribed
)

// distortionSteps is the number of distortion codes in a doubling.
const distortionSteps = 6

var (
	// ErrShort means that the bytes are the start of a packet, or may be.
	ErrShort = errors.New("incomplete packet")
	// ErrDamaged means that the bytes do not start with an intact packet.
	ErrDamaged = errors.New("damaged packet")

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// VersionError reports a stream in a later format than this package reads.
type VersionError struct{ Version int }

func (e *VersionError) Error() string {
	return fmt.Sprintf("the stream is in SPEG format version %d, and this build reads up to version %d: upgrade gst-speg", e.Version, Version)
}

func check(data []byte) uint16 { return uint16(crc32.Checksum(data, castagnoli)) }

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// Append appends the packet as it is on the wire.
func (p *Packet) Append(dst []byte) []byte {
	return append(p.AppendHeader(dst), p.Payload...)
}

// AppendHeader appends all that precedes the payload on the wire.
func (p *Packet) AppendHeader(dst []byte) []byte {
	start := len(dst)
	dst = binary.BigEndian.AppendUint16(p.appendFields(dst), check(p.Payload))
	return binary.BigEndian.AppendUint16(dst, check(dst[start:]))
}

// Size returns the packet's length on the wire. It does not read the payload.
func (p *Packet) Size() int {
	var scratch [96]byte
	return len(p.appendFields(scratch[:0])) + 2*checkSize + len(p.Payload)
}

func (p *Packet) appendFields(dst []byte) []byte {
	times, inTicks := p.wireTimes()
	layer := p.Layer
	if p.Kind == Base {
		layer = max(p.Layers, 1) - 1
	}
	dst = append(dst, syncByte, Version<<4|byte(p.Kind)<<2|layer&3, byte(p.Priority),
		bitIf(p.Last, flagLast)|bitIf(p.Stream != 0, flagStream)|bitIf(p.Lag != 0, flagLag)|
			bitIf(!inTicks, flagNanoseconds)|bitIf(p.Cut, flagCut))
	if p.Stream != 0 {
		dst = append(dst, p.Stream)
	}
	dst = binary.AppendUvarint(dst, p.Frame)
	if p.Lag != 0 {
		dst = binary.AppendUvarint(dst, uint64(p.Lag))
	}
	if p.Timed() {
		dst = binary.AppendVarint(dst, times.pts)
		dst = binary.AppendUvarint(dst, uint64(times.duration))
	} else {
		dst = append(dst, distortionCode(p.Distortion))
	}
	if p.Kind == Base {
		dst = p.appendBaseFields(binary.AppendVarint(dst, times.pts-times.dts))
	}
	return binary.AppendUvarint(dst, uint64(len(p.Payload)))
}

func (h *Header) appendBaseFields(dst []byte) []byte {
	refs := h.Refs.Len()
	dst = append(dst, byte(refs)|bitIf(h.Key, baseKey)|bitIf(h.Reference, baseReference)|
		bitIf(h.Orphan, baseOrphan)|bitIf(h.Discont, baseDiscont)|bitIf(h.Description != nil, baseDescribed),
		byte(h.Motion))
	for _, distance := range h.Refs[:refs] {
		dst = binary.AppendUvarint(dst, uint64(distance))
	}
	if h.Description != nil {
		dst = h.Description.append(dst)
	}
	return dst
}

func distortionCode(distortion float32) byte {
	if !(distortion >= 1) {
		return 0
	}
	return byte(min(1+math.Round(distortionSteps*math.Log2(float64(distortion))), math.MaxUint8))
}

func distortionValue(code byte) float32 {
	if code == 0 {
		return 0
	}
	return float32(math.Exp2(float64(code-1) / distortionSteps))
}

// Parse reads the packet that data starts with and returns its length on the
// wire. The payload aliases data. The error is ErrShort, ErrDamaged or a
// *VersionError; with ErrShort the length is set once the header is whole.
func Parse(data []byte) (Packet, int, error) {
	var p Packet
	c := cursor{data: data}
	length, payloadCheck := c.header(&p.Header)
	if c.err != nil {
		return Packet{}, 0, c.err
	}
	size := c.pos + length
	if size > len(data) {
		return Packet{}, size, ErrShort
	}
	if p.Payload = data[c.pos:size:size]; check(p.Payload) != payloadCheck {
		return Packet{}, 0, ErrDamaged
	}
	return p, size, nil
}

// ParsePrefix is Parse for a packet whose end may be missing: a refinement
// with some of its payload comes back cut, and that payload unchecked.
func ParsePrefix(data []byte) (Packet, error) {
	p, _, err := Parse(data)
	if !errors.Is(err, ErrShort) {
		return p, err
	}
	c := cursor{data: data}
	length, _ := c.header(&p.Header)
	if c.err != nil || p.Kind != Refinement || c.pos == len(data) {
		return Packet{}, ErrShort
	}
	p.Payload = data[c.pos:]
	return p.cutFrom(length), nil
}

func (c *cursor) header(h *Header) (length int, payloadCheck uint16) {
	if c.byte() != syncByte {
		c.fail(ErrDamaged)
	}
	kind := c.byte()
	if version := int(kind >> 4); version > Version {
		c.fail(&VersionError{version})
	} else if version != Version {
		c.fail(ErrDamaged)
	}
	c.fields(h, kind)
	length, payloadCheck = int(c.uvarint(MaxPayload)), c.uint16()
	checked := c.pos
	if c.uint16() != check(c.data[:checked]) {
		c.fail(ErrDamaged)
	}
	return length, payloadCheck
}

func (c *cursor) fields(h *Header, kind byte) {
	h.Kind = Kind(kind >> 2 & 3)
	h.Priority = Priority(c.byte())
	flags := c.byte()
	h.Last, h.Cut = flags&flagLast != 0, flags&flagCut != 0
	if flags&flagStream != 0 {
		h.Stream = uint8(c.uvarint(MaxStreams - 1))
	}
	h.Frame = c.uvarint(MaxFrame)
	if flags&flagLag != 0 {
		h.Lag = uint32(c.uvarint(min(MaxLag, h.Frame)))
	}
	if h.Kind == Refinement {
		h.Distortion = distortionValue(c.byte())
		if h.Layer = kind & 3; h.Layer == 0 {
			c.fail(ErrDamaged)
		}
		return
	}
	toTime := func(v int64) time.Duration { return c.time(v, flags&flagNanoseconds == 0) }
	pts := c.varint()
	h.PTS, h.Duration = toTime(pts), toTime(int64(c.uvarint(uint64(MaxTime))))
	if h.Kind == Base {
		h.Layers, h.DTS = kind&3+1, toTime(pts-c.varint())
		c.baseFields(h)
	}
}

func (c *cursor) baseFields(h *Header) {
	flags := c.byte()
	h.Key, h.Reference = flags&baseKey != 0, flags&baseReference != 0
	h.Orphan, h.Discont = flags&baseOrphan != 0, flags&baseDiscont != 0
	h.Motion = Motion(c.byte())
	refs := int(flags & baseRefsMask)
	if refs > MaxRefs {
		c.fail(ErrDamaged)
		return
	}
	for i := range refs {
		if h.Refs[i] = uint16(c.uvarint(math.MaxUint16)); h.Refs[i] == 0 {
			c.fail(ErrDamaged)
		}
	}
	if flags&baseDescribed != 0 {
		h.Description = c.description()
	}
}
