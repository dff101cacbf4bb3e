//go:build !amd64 || purego

package layer

import "github.com/gst-speg/gst-speg/internal/mpeg"

// There is no assembly for this build, so nothing calls what follows.
const accelerated = false

var (
	cutAVX2         func(*sliced, *mpeg.Blocks, uint8, *weights, *weights, *errorTable)
	writeBlocksBMI2 func(*byte, uint64, uint, *encodeTable, *encodeTable, *mpeg.Blocks, *masks, *masks, int, uint8, uint8) (uint64, uint)
	readBlocksAVX2  func(*byte, uint, *runTables, *symbolTable, *mpeg.Blocks, int, uint8, uint8) uint
)
