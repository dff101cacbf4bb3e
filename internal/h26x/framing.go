package h26x

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// framing is the size of the length that precedes each NAL unit, or byteStream.
type framing int

// byteStream puts a start code before each NAL unit (Annex B).
const byteStream framing = 0

// maxUnits caps the NAL units that are read in one access unit. The highest
// H.264 level has fewer macroblocks in a picture.
const maxUnits = 1 << 18

var startCode = []byte{0, 0, 1}

// split appends the NAL units in data to dst, none of them empty, and reports
// whether they account for all of data.
func (f framing) split(dst [][]byte, data []byte) (units [][]byte, intact bool) {
	intact = true
	if f == byteStream {
		var before []byte
		before, data, _ = bytes.Cut(data, startCode)
		intact = len(bytes.TrimRight(before, "\x00")) == 0
	}
	for len(data) > 0 {
		var unit []byte
		if f == byteStream {
			unit, data, _ = bytes.Cut(data, startCode)
			unit = bytes.TrimRight(unit, "\x00")
		} else if unit, data = f.cut(data); unit == nil {
			return dst, false
		}
		if len(dst) == maxUnits {
			return dst, false
		}
		if len(unit) > 0 {
			dst = append(dst, unit)
		}
	}
	return dst, intact
}

// cut returns the unit that data starts with, or nil if it is incomplete.
func (f framing) cut(data []byte) (unit, rest []byte) {
	if len(data) < int(f) {
		return nil, nil
	}
	var length uint64
	for _, b := range data[:f] {
		length = length<<8 | uint64(b)
	}
	if data = data[f:]; length > uint64(len(data)) {
		return nil, nil
	}
	return data[:length], data[length:]
}

func (f framing) join(units [][]byte) []byte {
	var data []byte
	for _, unit := range units {
		if f == byteStream {
			data = append(append(data, 0), startCode...)
		} else {
			var length [4]byte
			binary.BigEndian.PutUint32(length[:], uint32(len(unit)))
			data = append(data, length[4-f:]...)
		}
		data = append(data, unit...)
	}
	return data
}

var (
	lengthPrefixed = regexp.MustCompile(`\bstream-format=(\(string\))?"?(avc3?|hvc1|hev1)\b`)
	codecData      = regexp.MustCompile(`\bcodec_data=\(buffer\)"?([[:xdigit:]]*)`)
)

// configuration returns the framing that a stream's caps declare, and the NAL
// units in their codec_data (ISO/IEC 14496-15, 5.3.3.1 and 8.3.3.1).
func configuration(d *packet.Description) (framing, [][]byte, error) {
	if !lengthPrefixed.MatchString(d.Caps) {
		return byteStream, nil, nil
	}
	c := record{}
	if match := codecData.FindStringSubmatch(d.Caps); match != nil {
		c.data, c.err = hex.DecodeString(match[1])
	}
	var lengthSize int
	if d.Codec == packet.H264 {
		lengthSize = c.lastOf(5)&3 + 1
		c.readUnits(c.lastOf(1) & 0x1F)
		c.readUnits(c.lastOf(1))
	} else {
		lengthSize = c.lastOf(22)&3 + 1
		for range c.lastOf(1) {
			c.readUnits(c.lastOf(2)<<8 | c.lastOf(1))
		}
	}
	if c.err != nil {
		return 0, nil, fmt.Errorf("the %v stream's codec_data is missing or damaged (%w): convert it to stream-format=byte-stream with a parser", d.Codec, c.err)
	}
	return framing(lengthSize), c.units, nil
}

// record reads a decoder configuration record.
type record struct {
	data  []byte
	units [][]byte
	err   error
}

var errShortRecord = errors.New("it ends early")

// lastOf passes over n bytes and returns the last of them.
func (c *record) lastOf(n int) int {
	if len(c.data) < n {
		c.data, c.err = nil, errShortRecord
		return 0
	}
	b := c.data[n-1]
	c.data = c.data[n:]
	return int(b)
}

func (c *record) readUnits(count int) {
	for ; count > 0 && c.err == nil; count-- {
		var unit []byte
		if unit, c.data = framing(2).cut(c.data); unit == nil {
			c.err = errShortRecord
		} else if len(unit) > 0 {
			c.units = append(c.units, unit)
		}
	}
}
