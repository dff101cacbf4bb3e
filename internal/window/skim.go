package window

import (
	"sort"
	"time"
)

// The skim schedule: how much faster than playback a window's leading edge
// moves. The rate falls linearly from the first to the second.
const (
	firstSkimRate = 0.5
	laterSkimRate = 0.1
	fastSkimTime  = 10 * time.Second
)

// Skim returns how far a window that started empty has grown after playing for
// elapsed: by 3 s in the first 10 s, then by a tenth of the time, up to limit.
func Skim(elapsed, limit time.Duration) time.Duration {
	fast := float64(min(max(elapsed, 0), fastSkimTime))
	grown := laterSkimRate*float64(max(elapsed, 0)) +
		(firstSkimRate-laterSkimRate)*fast*(1-fast/float64(2*fastSkimTime))
	return min(time.Duration(grown), limit)
}

// entryTime returns the playing time, to the millisecond, at which the leading
// edge reaches a position.
func entryTime(position, limit time.Duration) time.Duration {
	earliest := max(position-limit, 0)
	steps := sort.Search(int((position-earliest)/time.Millisecond), func(i int) bool {
		elapsed := earliest + time.Duration(i)*time.Millisecond
		return elapsed+Skim(elapsed, limit) >= position
	})
	return earliest + time.Duration(steps)*time.Millisecond
}
