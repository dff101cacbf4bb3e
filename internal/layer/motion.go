package layer

import "github.com/gst-speg/gst-speg/internal/mpeg"

// Activity is what a frame's macroblocks say about its motion. Skipped
// macroblocks count as what they repeat.
type Activity struct {
	Macroblocks  int
	Intra        int
	Interpolated int
	// Predicted counts the macroblocks with a prediction, and Travel sums the
	// lengths of their vectors in half pixels; both are forward, then backward.
	Predicted, Travel [2]int
}

// add counts a macroblock n times.
func (a *Activity) add(picture mpeg.PictureType, kind mpeg.MacroblockType, vector *[2][2]int32, n int) {
	if picture == mpeg.PictureP && kind&mpeg.Intra == 0 {
		kind = mpeg.Forward
	}
	forward, backward := int(kind/mpeg.Forward&1), int(kind/mpeg.Backward&1)
	a.Macroblocks += n
	a.Intra += n * intraIndex(kind)
	a.Interpolated += n * (forward & backward)
	a.Predicted[0] += n * forward
	a.Predicted[1] += n * backward
	a.Travel[0] += n * forward * length(vector[0])
	a.Travel[1] += n * backward * length(vector[1])
}

func (a *Activity) merge(other *Activity) {
	a.Macroblocks += other.Macroblocks
	a.Intra += other.Intra
	a.Interpolated += other.Interpolated
	for direction := range a.Travel {
		a.Predicted[direction] += other.Predicted[direction]
		a.Travel[direction] += other.Travel[direction]
	}
}

// length is the taxicab length, which is near enough and needs no root.
func length(v [2]int32) int {
	x, y := v[0]>>31, v[1]>>31
	return int(v[0] ^ x - x + (v[1] ^ y - y))
}
