// Train writes the Huffman tables of package layer from MPEG-1 and MPEG-2
// elementary streams:
//
//	go run ./internal/layer/train CLIP... > tables.new && mv tables.new internal/layer/tables.bin
//
// The tables are part of the packet format, so this is for a new format version only.
package main

import (
	"fmt"
	"math"
	"os"

	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

const symbols = len(layer.Lengths{})

func main() {
	if err := train(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "train:", err)
		os.Exit(1)
	}
}

func train(files []string) error {
	weights := new([layer.Contexts][symbols]float64)
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		// A long clip counts for more than a short one, but not in proportion.
		scale := 1000 / math.Sqrt(float64(len(data)))
		for context, counts := range count(data) {
			for symbol, n := range counts {
				weights[context][symbol] += scale * float64(n)
			}
		}
	}
	var out []byte
	for context := range weights {
		lengths := codeLengths(&weights[context])
		for i := 0; i < symbols; i += 2 {
			out = append(out, lengths[i]<<4|lengths[i+1])
		}
	}
	_, err := os.Stdout.Write(out)
	return err
}

func count(data []byte) *layer.Counts {
	var framer mpeg.Framer
	splitter := layer.Splitter{Counts: new(layer.Counts)}
	state := mpeg.NewState(mpeg.FormatMPEG1)
	for _, frame := range framer.Flush(framer.Push(nil, data)) {
		if parts := layer.Parts(&state, frame.Parts); state.HasSequence() {
			splitter.Split(parts)
		}
	}
	return splitter.Counts
}
