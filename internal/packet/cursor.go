package packet

import "encoding/binary"

// cursor reads a header's fields. The first failure sticks, and every read
// after it gives zeros.
type cursor struct {
	data []byte
	pos  int
	err  error
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) bytes(n int) []byte {
	if n > len(c.data)-c.pos {
		c.fail(ErrShort)
	}
	if c.err != nil {
		return nil
	}
	c.pos += n
	return c.data[c.pos-n : c.pos]
}

func (c *cursor) byte() byte {
	if b := c.bytes(1); b != nil {
		return b[0]
	}
	return 0
}

func (c *cursor) uint16() uint16 {
	if b := c.bytes(2); b != nil {
		return binary.BigEndian.Uint16(b)
	}
	return 0
}

func (c *cursor) uvarint(limit uint64) uint64 {
	v, n := binary.Uvarint(c.data[c.pos:])
	if n == 0 {
		c.fail(ErrShort)
	} else if n < 0 || v > limit {
		c.fail(ErrDamaged)
	}
	if c.err != nil {
		return 0
	}
	c.pos += n
	return v
}

func (c *cursor) varint() int64 {
	zigzag := c.uvarint(1<<63 - 1)
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}
