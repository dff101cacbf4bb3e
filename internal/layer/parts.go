package layer

import "github.com/gst-speg/gst-speg/internal/mpeg"

// Scan reads the part's headers into state, and takes from it what governs the
// part's slices.
func (p *Part) Scan(state *mpeg.State) mpeg.Found {
	found := state.Scan(p.Headers)
	p.Picture, p.Matrices = state.Picture, state.Matrices
	p.Columns, p.Rows = state.Sequence.Macroblocks()
	return found
}

// Parts scans each part of a frame in turn.
func Parts(state *mpeg.State, frame []mpeg.Part) []Part {
	parts := make([]Part, len(frame))
	state.Resume(state.Sequence.Format)
	for i := range parts {
		parts[i].Part = frame[i]
		parts[i].Scan(state)
	}
	return parts
}
