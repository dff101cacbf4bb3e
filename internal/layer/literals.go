package layer

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/gst-speg/gst-speg/internal/mpeg"
)

func appendLiteral(dst, data []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(data))), data...)
}

// longZeros is the shortest run of zeros in a tail that is worth counting.
var longZeros = make([]byte, 8)

// appendTail codes a slice's tail as pairs of a count of zeros and a literal,
// ending at an empty literal. It returns how many bytes are in literals.
func appendTail(dst, tail []byte) (out []byte, verbatim int) {
	for {
		zeros := leadingZeros(tail)
		literal, _, _ := bytes.Cut(tail[zeros:], longZeros)
		dst = appendLiteral(binary.AppendUvarint(dst, uint64(zeros)), literal)
		if len(literal) == 0 {
			return dst, verbatim
		}
		tail, verbatim = tail[zeros+len(literal):], verbatim+len(literal)
	}
}

func leadingZeros(data []byte) int {
	rest := data
	for len(rest) >= 8 && binary.LittleEndian.Uint64(rest) == 0 {
		rest = rest[8:]
	}
	return len(data) - len(bytes.TrimLeft(rest, "\x00"))
}

// tail is the inverse of appendTail. A rewritten slice goes without its tail.
func (g *Merger) tail() bool {
	for g.w.Len() <= maxMergedSize {
		zeros, counted := g.length()
		literal, ok := g.literal()
		if !counted || !ok {
			break
		}
		if g.exact {
			g.w.AppendZeros(zeros)
			g.w.Append(literal)
		}
		if len(literal) == 0 {
			return true
		}
	}
	return false
}

func (g *Merger) length() (int, bool) {
	v, n := binary.Uvarint(g.literals)
	g.literals = g.literals[max(n, 0):]
	return int(v), n > 0 && v <= mpeg.MaxFrameSize
}

func (g *Merger) literal() ([]byte, bool) {
	n, ok := g.length()
	if !ok || n > len(g.literals) {
		return nil, false
	}
	data := g.literals[:n]
	g.literals = g.literals[n:]
	return data, true
}

// quirkReader hands out Coded.Quirks, a macroblock at a time.
type quirkReader struct {
	data []byte
	next int // from the start of the next macroblock
	long bool
}

func (q *quirkReader) advance() {
	step, n := binary.Uvarint(q.data)
	if n <= 0 || step > math.MaxInt32 {
		q.next = math.MaxInt
		return
	}
	q.data, q.next, q.long = q.data[n:], q.next+int(step>>1), step&1 != 0
}

func (q *quirkReader) macroblock(dst []mpeg.Quirk) []mpeg.Quirk {
	for ; q.next < quirkSpan && len(dst) < quirkSpan; q.advance() {
		dst = append(dst, mpeg.Quirk{Index: uint16(q.next), Long: q.long})
	}
	q.next -= quirkSpan
	return dst
}
