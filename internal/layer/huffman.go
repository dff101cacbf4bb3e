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

// maxLong bounds the entries for the codes that are longer than quickBits.
const maxLong = symbols << (MaxCodeLength - quickBits - 1)

// enter puts a context's codes in two tables. Quick is indexed by the next bits, and left
// zero where the code is longer. Long is indexed by the next MaxCodeLength bits,
// inverted, because the long codes of a canonical code are the highest. Most
// contexts use little of it, so the next one's starts in pool where that part ends.
func enter[T any](context int, quick *[1 << quickBits]T, pool *[]T, match func(symbol int, length uint) T) (long *[maxLong]T) {
	if len(*pool) < maxLong {
		*pool = make([]T, 32*maxLong)
	}
	long, used := (*[maxLong]T)(*pool), 0
	for symbol, c := range canonicalCodes(context) {
		table, first, free := quick[:], int(c.value()), quickBits-int(c.length())
		if free < 0 {
			table, first, free = long[:], 1<<c.length()-1-first, MaxCodeLength-int(c.length())
			used += 1 << free
		}
		m := match(symbol, c.length())
		for i := first << free; i < (first+1)<<free; i++ {
			table[i] = m
		}
	}
	*pool = (*pool)[used:]
	return long
}

type decodeTables struct {
	symbols [runContexts]symbolTable
	runs    [runFamilies]runTables
}

type symbolTable struct {
	quick [1 << quickBits]entry
	long  *[maxLong]entry
}

// runTables has all that reading a block's runs needs, behind one pointer.
type runTables struct {
	activity [256]uint8
	position [64]uint8
	quick    [familySize][1 << quickBits]runMatch
	long     [familySize]*[maxLong]runMatch
}

// runMatch is a coefficient's symbol. The run of a block's last has 64 added,
// which ends the reading loop and leaves the place the same modulo 64.
type runMatch struct{ length, run uint8 }

var sharedDecodeTables = sync.OnceValue(func() *decodeTables {
	var (
		t       = new(decodeTables)
		entries []entry
		matches []runMatch
	)
	for context := range runContexts {
		t.symbols[context].long = enter(context, &t.symbols[context].quick, &entries, func(symbol int, length uint) entry { return entry(symbol<<4) | entry(length) })
	}
	for i := range runFamilies * familySize {
		family := &t.runs[i/familySize]
		family.activity, family.position = activityBuckets, positionBuckets
		family.long[i%familySize] = enter(runContexts+i, &family.quick[i%familySize], &matches, func(symbol int, length uint) runMatch {
			return runMatch{uint8(length), uint8(symbol/2 + symbol%2*64)}
		})
	}
	return t
})

// lookup cannot fail, since every code is complete.
func (t *decodeTables) lookup(context int, window uint64) entry {
	if e := t.symbols[context].quick[window>>(64-quickBits)]; e != 0 {
		return e
	}
	return t.symbols[context].long[^window>>(64-MaxCodeLength)%maxLong]
}
