package mpeg

import "math/bits"

// The tables here turn the codes of annex B into one look-up a symbol. Each is
// indexed by the next bits of the stream.

// match is the symbol that the next bits start with; length 0 means none.
type match struct{ value, length uint8 }

// spread sets every entry of a table whose index starts with the code.
func spread[T any](table []T, c code, entry T) {
	free := bits.Len(uint(len(table))) - 1 - int(c.length)
	for i := range 1 << free {
		table[int(c.bits)<<free+i] = entry
	}
}

func invert(table []match, codes []code) {
	for value, c := range codes {
		if c.length > 0 {
			spread(table, c, match{uint8(value), c.length})
		}
	}
}

var (
	incrementTable [1 << 11]match
	typeTable      [PictureD + 1][1 << 6]match
	patternTable   [1 << 9]match
	motionTable    [1 << 10]match
	dcSizeTable    [2][1 << 10]match

	// dctTables are for table zero, for table one, and for the first
	// coefficient of a non-intra block.
	dctTables [3]dctTable
)

const dctFirst = 2

func init() {
	invert(incrementTable[:], incrementCodes)
	for picture := range typeTable {
		invert(typeTable[picture][:], typeCodes[picture][:])
	}
	invert(patternTable[:], patternCodes[:])
	invert(motionTable[:], motionCodes)
	invert(dcSizeTable[0][:], dcSizeCodes[0])
	invert(dcSizeTable[1][:], dcSizeCodes[1])

	first := tableZero
	first.runs[0] = join([]code{{1, 1}}, first.runs[0][1:])
	first.endOfBlock = code{}
	for i, codes := range []*coefficientCodes{&tableZero, &tableOne, &first} {
		dctTables[i].build(codes)
	}
}

// A DCT code and its sign are at most shortBits long, or else start with seven
// zeros and are at most longBits long.
const (
	shortBits = 11
	longBits  = 17
	longZeros = 7
)

// dctMatch is a coefficient, or with a step past any block a special symbol:
// one comparison in the hot loop catches both those and a run that is too long.
type dctMatch struct{ length, step, level, negative uint8 }

const (
	stepEnd = 100 + iota
	stepEscape
	stepLong
	stepInvalid
)

type dctTable struct {
	short [1 << shortBits]dctMatch
	long  [1 << (longBits - longZeros)]dctMatch
	// codes holds, by level and run, the code with a clear sign bit above its
	// 8-bit length; 0 means escape.
	codes      [64][64]uint32
	endOfBlock code
}

func (t *dctTable) build(codes *coefficientCodes) {
	t.endOfBlock = codes.endOfBlock
	spread(t.long[:], code{}, dctMatch{step: stepInvalid})
	spread(t.short[:], code{0, longZeros}, dctMatch{step: stepLong})
	spread(t.short[:], escapeCode, dctMatch{length: escapeCode.length, step: stepEscape})
	if end := codes.endOfBlock; end.length > 0 {
		spread(t.short[:], end, dctMatch{length: end.length, step: stepEnd})
	}
	for run, levels := range codes.runs {
		for i, c := range levels {
			t.codes[i+1][run] = uint32(c.bits)<<9 | uint32(c.length+1)
			for sign := range uint16(2) {
				signed := code{c.bits<<1 | sign, c.length + 1}
				entry := dctMatch{signed.length, uint8(run + 1), uint8(i + 1), uint8(sign)}
				if signed.length <= shortBits {
					spread(t.short[:], signed, entry)
				} else {
					spread(t.long[:], code{signed.bits, signed.length - longZeros}, entry)
				}
			}
		}
	}
}
