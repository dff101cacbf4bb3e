package mpegcodec

import (
	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// A frame is cut into bands by its size alone, so the packets are the same for
// any number of threads. A band costs about 12 bytes.
const (
	maxBands = 16
	bandSize = 4 << 10
	// bandedMacroblocks is the size of the smallest picture that has bands: one
	// above standard definition. A smaller one is done before a thread wakes.
	bandedMacroblocks = 2000
)

// cutBands deals a frame's slices into bands of about equal size.
func cutBands(parts []layer.Part, size int) []band {
	count := min(size/bandSize, maxBands) &^ 1 // so that two threads share evenly
	if last := &parts[len(parts)-1]; count == 0 || last.Columns*last.Rows < bandedMacroblocks {
		return []band{{parts: parts}}
	}
	bands, done := make([]band, 1, count), 0
	add := func(part layer.Part) { bands[len(bands)-1].parts = append(bands[len(bands)-1].parts, part) }
	for _, part := range parts {
		slices, from := part.Slices, 0
		for i, slice := range slices {
			if i > from && len(bands) < count && done*count >= len(bands)*size {
				part.Slices = slices[from:i]
				add(part)
				bands, part.Headers, from = append(bands, band{}), nil, i
			}
			done += len(slice)
		}
		part.Slices = slices[from:]
		add(part)
	}
	return bands
}

// scanBands reads the headers of every part into state, and sets what governs
// the part's slices.
func scanBands(state *mpeg.State, bands []band) opening {
	var parts []*layer.Part
	for i := range bands {
		for j := range bands[i].parts {
			parts = append(parts, &bands[i].parts[j])
		}
	}
	return scanParts(state, parts)
}
