package mapper

import (
	"math/bits"
	"sync"
)

// staggerBits sets the period of stagger: enough to thin a stream of key
// frames alone to one in a thousand.
const staggerBits = 10

// stagger maps a count into (0, 1) so that the counts below any value are
// evenly spaced: it is the van der Corput sequence.
func stagger(count uint64) float64 {
	return (float64(bits.Reverse64(count)>>(64-staggerBits)) + 0.5) / (1 << staggerBits)
}

// maxRun is the longest run of frames that is ordered as one.
const maxRun = 64

// keepRanks()[n][i] is the rank of the i-th of n frames that lie between two
// others, where rank 0 is kept longest. Each next rank halves the widest gap,
// the later one first.
var keepRanks = sync.OnceValue(func() (ranks [maxRun + 1][]int) {
	for n := range ranks {
		ranks[n] = make([]int, n)
		kept := make([]bool, n)
		for rank := range n {
			start, width, run := 0, 0, 0
			for i := range kept {
				if run++; kept[i] {
					run = 0
				} else if run >= width {
					start, width = i+1-run, run
				}
			}
			kept[start+width/2], ranks[n][start+width/2] = true, rank
		}
	}
	return ranks
})
