package layer

import (
	_ "embed"
	"sync"
)

// The size of every alphabet, and the longest code.
const (
	symbols       = 128
	MaxCodeLength = 12
)

// Lengths gives the code length of each symbol, which defines a canonical code.
type Lengths [symbols]uint8

// Counts is how often each symbol occurred in each context.
type Counts [Contexts][symbols]uint32

// trained holds the Lengths of every context, two to a byte. The program in
// ./train writes it. It is part of the packet format: a change needs a new
// format version.
//
//go:embed tables.bin
var trained []byte

// entry is a code's bits or a symbol, above a four-bit length.
type entry uint16

func (e entry) value() uint64 { return uint64(e >> 4) }
func (e entry) length() uint  { return uint(e & 15) }

// encodeTable maps symbols to codes.
type encodeTable [symbols]entry

var encodeTables = sync.OnceValue(func() *[Contexts]encodeTable {
	tables := new([Contexts]encodeTable)
	for context := range tables {
		tables[context] = canonicalCodes(context)
	}
	return tables
})

func canonicalCodes(context int) (codes encodeTable) {
	var next [MaxCodeLength + 2]entry
	for i, pair := range trained[context*symbols/2:][:symbols/2] {
		codes[2*i], codes[2*i+1] = entry(pair>>4), entry(pair&15)
		next[pair>>4+1]++
		next[pair&15+1]++
	}
	for length := 1; length <= MaxCodeLength; length++ {
		next[length] = (next[length-1] + next[length]) << 1
	}
	for symbol, length := range codes {
		codes[symbol] |= next[length] << 4
		next[length]++
	}
	return codes
}

// quickBits keeps the tables in use within the processor's first cache. The
// few longer codes take a second look-up.
const quickBits = 8

// quickTable maps the next bits to a symbol, or to 0 if the code is longer.
type quickTable [1 << quickBits]entry

type decodeTables struct {
	quick [Contexts]quickTable
	// long is indexed by the next MaxCodeLength bits, inverted, because the
	// long codes of a canonical code are the highest.
	long [Contexts][]entry
}

var sharedDecodeTables = sync.OnceValue(func() *decodeTables {
	t := new(decodeTables)
	var long [1 << MaxCodeLength]entry
	for context := range Contexts {
		used := 0
		for symbol, c := range canonicalCodes(context) {
			e, first, free := entry(symbol<<4)|c&15, int(c.value()), quickBits-int(c.length())
			table := t.quick[context][:]
			if free < 0 {
				table, first, free = long[:], 1<<c.length()-1-first, MaxCodeLength-int(c.length())
				used = max(used, (first+1)<<free)
			}
			for i := first << free; i < (first+1)<<free; i++ {
				table[i] = e
			}
		}
		t.long[context] = append([]entry(nil), long[:used]...)
	}
	return t
})

// lookup cannot fail, since every code is complete.
func (t *decodeTables) lookup(context int, window uint64) entry {
	if e := t.quick[context][window>>(64-quickBits)]; e != 0 {
		return e
	}
	return t.long[context][^window>>(64-MaxCodeLength)]
}
