package packet

// FindHeader returns the first intact header in data, where it starts, and its
// packet's length on the wire. The payload need not be there, and is not checked.
func FindHeader(data []byte) (h Header, at, size int, ok bool) {
	for ; at < len(data); at += nextSync(data[at:]) {
		h = Header{}
		c := cursor{data: data[at:]}
		if length, _ := c.header(&h); c.err == nil {
			return h, at, c.pos + length, true
		}
	}
	return Header{}, 0, 0, false
}
