package window

// ranking is a heap of the frames that have something to send: the highest
// priority first, and the oldest among equals.
type ranking[T any] []*entry[T]

func (r ranking[T]) Len() int { return len(r) }

func (r ranking[T]) Less(i, j int) bool {
	a, b := r[i], r[j]
	return a.priority > b.priority || a.priority == b.priority && a.serial < b.serial
}

func (r ranking[T]) Swap(i, j int) {
	r[i], r[j] = r[j], r[i]
	r[i].index, r[j].index = i, j
}

func (r *ranking[T]) Push(x any) {
	e := x.(*entry[T])
	e.index = len(*r)
	*r = append(*r, e)
}

func (r *ranking[T]) Pop() any {
	last := len(*r) - 1
	e := (*r)[last]
	(*r)[last] = nil
	*r = (*r)[:last]
	return e
}
