package drop

import "sort"

// excessive reports whether a cut-off, with extra bytes for the first step,
// passes too much: whether the first bound that it breaks is an upper one or,
// if it breaks none, it exceeds the budget.
func (f *forecast) excessive(cutoff rank, extra int) bool {
	total := extra
	for i := range f.steps {
		s := &f.steps[i]
		if total < s.least {
			return false
		}
		if !s.doomed {
			total += s.run.bytes(cutoff)
		}
		if total > s.most {
			return true
		}
	}
	return total > f.budget
}

// search returns the lowest cut-off, from floor up, that is not excessive.
func (f *forecast) search(floor rank) rank {
	if !f.excessive(floor, 0) {
		return floor
	}
	return floor + rank(sort.Search(int(always-floor), func(i int) bool { return !f.excessive(floor+rank(i), 0) }))
}

// room returns how many bytes, up to limit, the first step can take beyond what
// the cut-off passes.
func (f *forecast) room(cutoff rank, limit int) int {
	return sort.Search(limit, func(extra int) bool { return f.excessive(cutoff, extra+1) })
}

// breach returns by how many bytes a cut-off misses the bounds until the next
// key frame, which is as far as the loss of a frame reaches.
func (f *forecast) breach(cutoff rank) (worst int) {
	total := 0
	for i := range f.steps {
		s := &f.steps[i]
		if worst = max(worst, s.least-total); i > 0 && s.run.key {
			break
		}
		if !s.doomed {
			total += s.run.bytes(cutoff)
		}
		worst = max(worst, total-s.most)
	}
	return worst
}

// affords reports whether no span overflows if the first step takes so many
// bytes, and all but reference frames only what they must.
func (f *forecast) affords(bytes int) bool {
	for i := range f.steps {
		if r := f.steps[i].run; i > 0 && !r.link {
			bytes += r.bytes(always)
		}
		if bytes > f.steps[i].ceiling {
			return false
		}
	}
	return true
}
