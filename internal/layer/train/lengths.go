package main

import (
	"cmp"
	"slices"

	"github.com/gst-speg/gst-speg/internal/layer"
)

// prior is added to every weight, so that a context seen little or never gets
// a code that is not extreme.
const prior = 0.1

type bundle struct {
	weight  float64
	members []int
}

// codeLengths returns the best complete code within the length limit, by
// Larmore and Hirschberg's package-merge.
func codeLengths(weights *[symbols]float64) (lengths layer.Lengths) {
	var leaves, row []bundle
	for symbol, weight := range weights {
		leaves = append(leaves, bundle{weight + prior, []int{symbol}})
	}
	for range layer.MaxCodeLength {
		next := slices.Clone(leaves)
		for i := 0; i+1 < len(row); i += 2 {
			next = append(next, bundle{row[i].weight + row[i+1].weight, slices.Concat(row[i].members, row[i+1].members)})
		}
		slices.SortStableFunc(next, func(a, b bundle) int { return cmp.Compare(a.weight, b.weight) })
		row = next
	}
	for _, b := range row[:2*symbols-2] {
		for _, symbol := range b.members {
			lengths[symbol]++
		}
	}
	return lengths
}
