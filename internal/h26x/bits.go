package h26x

// bitReader reads a NAL unit's payload and skips emulation prevention bytes as
// it goes, so that reading a slice header does not copy the slice. Once failed
// is set every read gives zero.
type bitReader struct {
	data   []byte
	pos    int // in bits, not counting emulation prevention
	zeros  int
	last   byte
	failed bool
}

func (r *bitReader) flag() bool {
	if r.pos%8 == 0 {
		if r.zeros >= 2 && len(r.data) > 0 && r.data[0] == 3 {
			r.data, r.zeros = r.data[1:], 0
		}
		if len(r.data) == 0 {
			r.failed = true
			return false
		}
		r.last, r.data = r.data[0], r.data[1:]
		if r.zeros++; r.last != 0 {
			r.zeros = 0
		}
	}
	bit := r.last >> (7 - r.pos%8) & 1
	r.pos++
	return bit != 0 && !r.failed
}

// bits reads u(n).
func (r *bitReader) bits(n int) int {
	v := 0
	for ; n > 0 && !r.failed; n-- {
		if v <<= 1; r.flag() {
			v |= 1
		}
	}
	return v
}

// maxGolombZeros keeps every code within an int on any platform.
const maxGolombZeros = 30

// ue reads ue(v).
func (r *bitReader) ue() int {
	zeros := 0
	for !r.flag() {
		if zeros++; r.failed || zeros > maxGolombZeros {
			r.failed = true
			return 0
		}
	}
	return 1<<zeros - 1 + r.bits(zeros)
}

// upTo reads ue(v), and fails if it is over limit.
func (r *bitReader) upTo(limit int) int {
	v := r.ue()
	if v > limit {
		r.failed = true
		return 0
	}
	return v
}

// se reads se(v).
func (r *bitReader) se() int {
	v := r.ue()
	if v%2 == 0 {
		return -v / 2
	}
	return (v + 1) / 2
}

// skipCodes passes over n Exp-Golomb codes, signed or not.
func (r *bitReader) skipCodes(n int) {
	for ; n > 0 && !r.failed; n-- {
		r.ue()
	}
}

// counter is a field of fixed width that wraps, and its place in a slice header.
type counter struct{ value, width, pos int }

func (r *bitReader) counter(width int) counter {
	pos := r.pos
	return counter{r.bits(width), width, pos}
}

func (c counter) wrap(v int) int { return v & (1<<c.width - 1) }

// since returns the shortest way, forward or back, from an earlier value.
func (c counter) since(earlier int) int {
	distance := c.wrap(c.value - earlier)
	if distance > 1<<c.width/2 {
		distance -= 1 << c.width
	}
	return distance
}

// put writes the counter into a payload that has no emulation prevention.
func (c counter) put(rbsp []byte) {
	for i := range c.width {
		at, shift := (c.pos+i)/8, 7-(c.pos+i)%8
		rbsp[at] = rbsp[at]&^(1<<shift) | byte(c.value>>(c.width-1-i)&1)<<shift
	}
}

// appendEscaped appends a payload with emulation prevention (H.264 7.4.1.1).
func appendEscaped(dst, rbsp []byte) []byte {
	zeros := 0
	for _, b := range rbsp {
		if zeros == 2 && b <= 3 {
			dst, zeros = append(dst, 3), 0
		}
		if zeros++; b != 0 {
			zeros = 0
		}
		dst = append(dst, b)
	}
	if zeros == 2 {
		dst = append(dst, 3)
	}
	return dst
}
