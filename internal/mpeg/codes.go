package mpeg

// code is a variable-length code: its bits, right-aligned, and their number.
type code struct {
	bits   uint16
	length uint8
}

// countdown returns n codes of one length whose bits fall from first.
func countdown(first uint16, n int, length uint8) []code {
	codes := make([]code, n)
	for i := range codes {
		codes[i] = code{first - uint16(i), length}
	}
	return codes
}

func join(lists ...[]code) (all []code) {
	for _, list := range lists {
		all = append(all, list...)
	}
	return all
}

// Indexes in incrementCodes, after the increments themselves.
const (
	maxIncrement      = 33
	incrementEscape   = 34
	incrementStuffing = 35
)

// incrementCodes is table B.1, by macroblock_address_increment.
var incrementCodes = join(
	[]code{{}, {1, 1}}, countdown(3, 2, 3), countdown(3, 2, 4), countdown(3, 2, 5), countdown(7, 2, 7),
	countdown(0xb, 6, 8), countdown(0x17, 6, 10), countdown(0x23, 12, 11), []code{{0x8, 11}, {0xf, 11}},
)

// typeCodes is tables B.2 to B.4, by picture type and macroblock type.
var typeCodes = [PictureD + 1][MacroblockTypes]code{
	PictureI: {Intra: {1, 1}, Intra | Quant: {1, 2}},
	PictureP: {
		Forward | Pattern: {1, 1}, Pattern: {1, 2}, Forward: {1, 3}, Intra: {3, 5},
		Forward | Pattern | Quant: {2, 5}, Pattern | Quant: {1, 5}, Intra | Quant: {1, 6},
	},
	PictureB: {
		Forward | Backward: {2, 2}, Forward | Backward | Pattern: {3, 2}, Backward: {2, 3}, Backward | Pattern: {3, 3},
		Forward: {2, 4}, Forward | Pattern: {3, 4}, Intra: {3, 5}, Forward | Backward | Pattern | Quant: {2, 5},
		Forward | Pattern | Quant: {3, 6}, Backward | Pattern | Quant: {2, 6}, Intra | Quant: {1, 6},
	},
	PictureD: {Intra: {1, 1}},
}

// patternCodes is table B.9, by coded_block_pattern.
var patternCodes = [64]code{
	{0x01, 9}, {0x0b, 5}, {0x09, 5}, {0x0d, 6}, {0x0d, 4}, {0x17, 7}, {0x13, 7}, {0x1f, 8},
	{0x0c, 4}, {0x16, 7}, {0x12, 7}, {0x1e, 8}, {0x13, 5}, {0x1b, 8}, {0x17, 8}, {0x13, 8},
	{0x0b, 4}, {0x15, 7}, {0x11, 7}, {0x1d, 8}, {0x11, 5}, {0x19, 8}, {0x15, 8}, {0x11, 8},
	{0x0f, 6}, {0x0f, 8}, {0x0d, 8}, {0x03, 9}, {0x0f, 5}, {0x0b, 8}, {0x07, 8}, {0x07, 9},
	{0x0a, 4}, {0x14, 7}, {0x10, 7}, {0x1c, 8}, {0x0e, 6}, {0x0e, 8}, {0x0c, 8}, {0x02, 9},
	{0x10, 5}, {0x18, 8}, {0x14, 8}, {0x10, 8}, {0x0e, 5}, {0x0a, 8}, {0x06, 8}, {0x06, 9},
	{0x12, 5}, {0x1a, 8}, {0x16, 8}, {0x12, 8}, {0x0d, 5}, {0x09, 8}, {0x05, 8}, {0x05, 9},
	{0x0c, 5}, {0x08, 8}, {0x04, 8}, {0x04, 9}, {0x07, 3}, {0x0a, 5}, {0x08, 5}, {0x0c, 6},
}

// motionCodes is table B.10, by magnitude and without the sign bit.
var motionCodes = join(
	[]code{{1, 1}, {1, 2}, {1, 3}, {1, 4}, {3, 6}}, countdown(5, 3, 7), countdown(0xb, 3, 9), countdown(0x11, 6, 10),
)

// dcSizeCodes is tables B.12 and B.13, for luma and chroma, by dct_dc_size.
var dcSizeCodes = [2][]code{
	{{4, 3}, {0, 2}, {1, 2}, {5, 3}, {6, 3}, {0xe, 4}, {0x1e, 5}, {0x3e, 6}, {0x7e, 7}, {0xfe, 8}, {0x1fe, 9}, {0x1ff, 9}},
	{{0, 2}, {1, 2}, {2, 2}, {6, 3}, {0xe, 4}, {0x1e, 5}, {0x3e, 6}, {0x7e, 7}, {0xfe, 8}, {0x1fe, 9}, {0x3fe, 10}, {0x3ff, 10}},
}

// coefficientCodes is one of the two DCT tables: a list for each run, by level
// from 1 and without the sign bit.
type coefficientCodes struct {
	runs       [32][]code
	endOfBlock code
}

var escapeCode = code{1, 6}

// tableZero is table B.14.
var tableZero = coefficientCodes{endOfBlock: code{2, 2}, runs: [32][]code{
	join([]code{
		{3, 2}, {4, 4}, {5, 5}, {6, 7}, {0x26, 8}, {0x21, 8}, {0xa, 10}, {0x1d, 12}, {0x18, 12}, {0x13, 12}, {0x10, 12},
	}, countdown(0x1a, 4, 13), countdown(0x1f, 16, 14), countdown(0x18, 9, 15)),
	join([]code{{3, 3}, {6, 6}, {0x25, 8}, {0xc, 10}, {0x1b, 12}},
		countdown(0x16, 2, 13), countdown(0x1f, 7, 15), countdown(0x13, 4, 16)),
	{{5, 4}, {4, 7}, {0xb, 10}, {0x14, 12}, {0x14, 13}},
	{{7, 5}, {0x24, 8}, {0x1c, 12}, {0x13, 13}},
	{{6, 5}, {0xf, 10}, {0x12, 12}},
	{{7, 6}, {9, 10}, {0x12, 13}},
	{{5, 6}, {0x1e, 12}, {0x14, 16}},
	{{4, 6}, {0x15, 12}}, {{7, 7}, {0x11, 12}}, {{5, 7}, {0x11, 13}}, {{0x27, 8}, {0x10, 13}},
	{{0x23, 8}, {0x1a, 16}}, {{0x22, 8}, {0x19, 16}}, {{0x20, 8}, {0x18, 16}},
	{{0xe, 10}, {0x17, 16}}, {{0xd, 10}, {0x16, 16}}, {{8, 10}, {0x15, 16}},
	{{0x1f, 12}}, {{0x1a, 12}}, {{0x19, 12}}, {{0x17, 12}}, {{0x16, 12}},
	{{0x1f, 13}}, {{0x1e, 13}}, {{0x1d, 13}}, {{0x1c, 13}}, {{0x1b, 13}},
	{{0x1f, 16}}, {{0x1e, 16}}, {{0x1d, 16}}, {{0x1c, 16}}, {{0x1b, 16}},
}}

// tableOne is table B.15, which differs from table zero in the first levels of
// the first runs.
var tableOne = func() coefficientCodes {
	table := coefficientCodes{endOfBlock: code{6, 4}, runs: [32][]code{
		{
			{2, 2}, {6, 3}, {7, 4}, {0x1c, 5}, {0x1d, 5}, {5, 6}, {4, 6}, {0x7b, 7}, {0x7c, 7},
			{0x23, 8}, {0x22, 8}, {0xfa, 8}, {0xfb, 8}, {0xfe, 8}, {0xff, 8},
		},
		{{2, 3}, {6, 5}, {0x79, 7}, {0x27, 8}, {0x20, 8}},
		{{5, 5}, {7, 7}, {0xfc, 8}, {0xc, 10}},
		{{7, 5}, {0x26, 8}}, {{6, 6}, {0xfd, 8}}, {{7, 6}, {4, 9}},
		{{6, 7}}, {{4, 7}}, {{5, 7}}, {{0x78, 7}}, {{0x7a, 7}}, {{0x21, 8}}, {{0x25, 8}}, {{0x24, 8}},
		{{5, 9}}, {{7, 9}}, {{0xd, 10}},
	}}
	for run, own := range table.runs {
		table.runs[run] = join(own, tableZero.runs[run][len(own):])
	}
	return table
}()
