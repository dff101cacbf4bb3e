//go:build !purego

package layer

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// accelerated chooses the kernels in assembly. Each gives the same results as
// its portable twin.
var accelerated = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT && !slowBitDeposit()

// slowBitDeposit reports whether PDEP and PEXT take hundreds of cycles, as they
// do in AMD's families 15h to 18h: those before Zen 3.
func slowBitDeposit() bool {
	id := processorID()
	family := id>>8&0xF + id>>20&0xFF
	return family >= 0x15 && family <= 0x18
}

// For the assembly.
//
//nolint:unused
const (
	maskOffset  = unsafe.Offsetof(mpeg.Blocks{}.Mask)
	signOffset  = unsafe.Offsetof(mpeg.Blocks{}.Sign)
	levelOffset = unsafe.Offsetof(mpeg.Blocks{}.Level)
	lumaBlocks  = mpeg.LumaBlocks
	// readBlocksAVX2 checks no bound, so a span must hold any macroblock.
	_ = uint(bitio.SpanBits - maxPlaneBlocksBits)
)

func processorID() uint32

// cutAVX2 is the twin of sliced.cut.
//
//go:noescape
func cutAVX2(c *sliced, b *mpeg.Blocks, coded uint8, luma, chroma *weights, errors *errorTable)

// writeBlocksBMI2 is the twin of planeWriter.blocks. Runs is the first table of
// the luma family, which the chroma family follows; levels is nil after plane 0.
//
//go:noescape
func writeBlocksBMI2(out *byte, recent uint64, pos uint, runs, levels *encodeTable, b *mpeg.Blocks, plane, known *masks,
	intra int, gain, prior uint8) (newRecent uint64, newPos uint)

// readBlocksAVX2 is the twin of planeReader.blocks, with tables as in writeBlocksBMI2.
//
//go:noescape
func readBlocksAVX2(data *byte, pos uint, runs *runTables, levels *symbolTable, b *mpeg.Blocks, intra int, gain, prior uint8) (newPos uint)
