//go:build !amd64 || amd64.v3

package bitio

import "math/bits"

// Lowest returns the place of the lowest set bit of x, which is not 0.
func Lowest(x uint64) int { return bits.TrailingZeros64(x) & 63 }

// Lowest8 is Lowest for a byte.
func Lowest8(x uint8) int { return bits.TrailingZeros8(x) & 7 }
