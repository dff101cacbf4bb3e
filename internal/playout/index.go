package playout

import (
	"slices"
	"sort"
	"time"
)

// MaxIndex caps the key frames that an Index remembers; past it, it keeps every other one.
const MaxIndex = 1 << 14

// Index finds times in a stream of any format that can only be read in
// sequence: exactly in the part that has been read, and by the mean rate
// beyond. Times count from the stream's start. The zero value is ready to use.
type Index struct {
	keys   []point
	latest point
}

type point struct {
	offset int64
	time   time.Duration
}

// Note records that the frame at an offset has a time.
func (x *Index) Note(offset int64, t time.Duration, key bool) {
	if offset > x.latest.offset && t > x.latest.time {
		x.latest = point{offset, t}
	}
	if n := len(x.keys); !key || n > 0 && (offset <= x.keys[n-1].offset || t <= x.keys[n-1].time) {
		return
	}
	if len(x.keys) == MaxIndex {
		odd := true
		x.keys = slices.DeleteFunc(x.keys, func(point) bool { odd = !odd; return odd })
	}
	x.keys = append(x.keys, point{offset, t})
}

// Duration estimates the length of a stream of size bytes.
func (x *Index) Duration(size int64) (time.Duration, bool) {
	if x.latest.offset == 0 {
		return 0, false
	}
	return time.Duration(min(float64(x.latest.time)*float64(size)/float64(x.latest.offset), 1<<61)), true
}

// Before returns the last key frame noted at or before target, or else the stream's start.
func (x *Index) Before(target time.Duration) (offset int64, at time.Duration) {
	if i := x.after(target); i > 0 {
		return x.keys[i-1].offset, x.keys[i-1].time
	}
	return 0, 0
}

func (x *Index) after(target time.Duration) int {
	return sort.Search(len(x.keys), func(i int) bool { return x.keys[i].time > target })
}

// Locate returns an offset from which to read so as to reach target, and the
// time there: a key frame's if one is known close by, and else an estimate
// that errs on the early side.
func (x *Index) Locate(target time.Duration, size int64) (offset int64, at time.Duration) {
	const margin = 2 * time.Second
	i := x.after(target)
	before, after := point{}, x.latest
	if i > 0 {
		before = x.keys[i-1]
	}
	if i < len(x.keys) {
		after = x.keys[i]
	}
	if duration, ok := x.Duration(size); ok && target > after.time {
		after = point{size, duration}
	}
	ahead := min(target, after.time) - before.time
	if ahead -= margin + ahead/10; ahead <= 2*margin {
		return before.offset, before.time
	}
	share := float64(ahead) / float64(after.time-before.time)
	return before.offset + int64(share*float64(after.offset-before.offset)), before.time + ahead
}
