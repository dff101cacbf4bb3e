package layer

import "github.com/gst-speg/gst-speg/internal/mpeg"

// Every symbol is coded with the Huffman table of its context. The contexts
// are numbered in families, each starting where the last one ends.
const (
	typeContexts    = 0
	patternContexts = typeContexts + 3*(mpeg.MacroblockTypes+1)
	chromaContexts  = patternContexts + Planes*2*patternStates
	levelContexts   = chromaContexts + Planes*2*4
	runContexts     = levelContexts + 2*buckets

	// Contexts is the number of Huffman tables.
	Contexts = runContexts + runFamilies*familySize

	patternStates = symbolIdle + patternBlocks + 1
	buckets       = 8
	runFamilies   = 2 * 2 * 2
	familySize    = buckets * buckets
)

// sliceStart stands for the previous macroblock's type at the start of a slice.
const sliceStart = mpeg.MacroblockTypes

func typeContext(picture mpeg.PictureType, previous mpeg.MacroblockType) int {
	return typeContexts + int(picture-mpeg.PictureI)%3*(mpeg.MacroblockTypes+1) + int(previous)
}

// patternContext depends on which blocks have coefficients from earlier planes
// or, if none has, on how many blocks of the last macroblock gained some.
func patternContext(plane, intra int, prior uint8, lastCount int) int {
	state := int(prior % symbolIdle)
	if state == 0 {
		state = symbolIdle + lastCount
	}
	return patternContexts + (plane*2+intra)*patternStates + state
}

// chromaContext is for the two blocks that 4:2:2 adds.
func chromaContext(plane, intra int, prior uint8) int {
	return chromaContexts + (plane*2+intra)*4 + int(prior>>patternBlocks)
}

func levelContext(intra, at int) int {
	return levelContexts + intra*buckets + int(positionBuckets[at&63])
}

// runFamily numbers the family of contexts that runContext chooses within.
func runFamily(plane, intra, block int) uint {
	return (uint(plane+1)/Planes*4 + uint(intra)*2 + uint(block)/mpeg.LumaBlocks) % runFamilies
}

// runContext depends on where the run starts, and on the block's activity: two
// for each coefficient from an earlier plane, and one for each from this.
func runContext(activity uint8, rank int) int {
	return int(activityBuckets[activity]+positionBuckets[rank&63]) % familySize
}

var (
	positionBuckets [64]uint8
	activityBuckets [256]uint8
	// positionSteps has a bit for the last position of each bucket but the last.
	positionSteps uint64 //nolint:unused // assembly reads it
)

func init() {
	fill := func(table []uint8, step uint8, starts ...int) {
		for _, start := range starts {
			for i := start; i < len(table); i++ {
				table[i] += step
			}
		}
	}
	fill(positionBuckets[:], 1, 2, 4, 7, 11, 17, 26, 40)
	fill(activityBuckets[:], buckets, 1, 2, 4, 7, 11, 18, 32)
	for at := range len(positionBuckets) - 1 {
		positionSteps |= uint64(positionBuckets[at+1]-positionBuckets[at]) << at
	}
}
