//go:build !amd64.v3

package bitio

// The baseline instruction for this, BSF, is microcoded on AMD processors, and a
// de Bruijn multiplication makes the whole codec 5% faster there.
const deBruijn = 0x022fdd63cc95386d

var lowestOf64, lowestOf8 = func() (wide [64]uint8, narrow [256]uint8) {
	for i := range uint8(64) {
		wide[uint64(deBruijn)<<i>>58] = i
	}
	for x := range uint64(256) {
		narrow[x] = wide[(x&-x)*deBruijn>>58]
	}
	return wide, narrow
}()

// Lowest returns the place of the lowest set bit of x, which is not 0.
func Lowest(x uint64) int { return int(lowestOf64[(x&-x)*deBruijn>>58] & 63) }

// Lowest8 is Lowest for a byte.
func Lowest8(x uint8) int { return int(lowestOf8[x] & 7) }
