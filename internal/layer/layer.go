// Package layer splits the slices of an MPEG frame into bit-planes of their
// DCT levels, and merges any leading planes back into conforming slices.
// docs/layering.md describes the coding.
package layer

import (
	"errors"

	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// Planes is the number of bit-planes. Plane 0 has all but the three lowest
// bits of every level, and each further plane adds one bit.
const Planes = 4

// Part is a run of slices with the headers that govern it.
type Part struct {
	Picture  mpeg.Picture
	Matrices mpeg.Matrices
	// Columns and Rows are the frame's size in macroblocks, or 0 if unknown.
	Columns, Rows int
	mpeg.Part
}

// Coded is a frame's slices, split.
type Coded struct {
	// Modes has all of the slices but their coefficients.
	Modes []byte
	// Literals has the slices that did not parse, and the tails of those that did.
	Literals []byte
	// Quirks lists the coefficients that the source coded in a longer way than
	// it had to.
	Quirks []byte
	// Planes holds the planes that are there, from plane 0.
	Planes [][]byte
	// Cut says that the last of Planes is only a prefix.
	Cut bool
}

// apart keeps neighbours in an array, which threads use at once, out of each
// other's cache lines and those that are prefetched with them.
type apart [256]byte

// ErrInvalid means that the bytes are not what a Splitter wrote.
var ErrInvalid = errors.New("invalid layer data")

// In Modes each slice starts with one of these, as a unary number.
const (
	sliceNextRow = iota // parsed, and one row below the last
	sliceSameRow
	sliceEnd // of the part
	sliceAnyRow
	sliceLiteral
)

// In Modes each macroblock starts with a symbol: its mpeg.MacroblockType, plus
// symbolSkips if its address increment is above 1, or else one of the others.
const (
	symbolSkips       = mpeg.MacroblockTypes
	symbolEnd         = 2 * mpeg.MacroblockTypes
	symbolEndWithTail = symbolEnd + 1
	symbolStuffing    = symbolEnd + 2
)

// In a plane each macroblock starts with a symbol: the set of its first six
// blocks that gain coefficients, or symbolIdle+n-1 for n macroblocks in a row
// that have no coefficient so far.
const (
	patternBlocks = 6
	symbolIdle    = 1 << patternBlocks
	maxIdle       = symbols - symbolIdle
)

// A coefficient's symbol is twice its run of zeros, plus one if it is the
// block's last. In plane 0 a second symbol gives the level less one, and
// levelEscape is followed by the rest of it.
const (
	levelEscape     = symbols - 1
	levelEscapeBits = 7
)

// quirkSpan is the number of Quirk indexes in a macroblock.
const quirkSpan = mpeg.MaxBlocks * 64

func intraIndex(t mpeg.MacroblockType) int { return int(t & mpeg.Intra) }
