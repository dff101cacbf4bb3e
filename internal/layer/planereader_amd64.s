//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "kernels_amd64.h"

// Throughout, SI is the data, DI the position in it and R14 the blocks.

// WINDOW loads the window at the position into R8. It changes AX.
#define WINDOW \
	MOVL   DI, AX         \
	SHRL   $3, AX         \
	MOVQ   (SI)(AX*1), R8 \
	BSWAPQ R8             \
	MOVL   DI, AX         \
	ANDL   $7, AX         \
	SHLXQ  AX, R8, R8

// LONG puts in BX the window's index in a table of long codes.
#define LONG \
	MOVQ R8, BX                        \
	NOTQ BX                            \
	SHRQ $(64-const_MaxCodeLength), BX \
	ANDL $(const_maxLong-1), BX

// DOUBLE shifts a quarter of the mask in Y0 into 16 levels, which Y1 first clears or not.
#define DOUBLE(offset, quarter) \
	EXPAND(Y0, quarter, Y2)                                \
	VPANDN  (const_levelOffset+offset)(R14)(CX*1), Y1, Y3 \
	VPADDW  Y3, Y3, Y3                                     \
	VPSUBW  Y2, Y3, Y3                                     \
	VMOVDQU Y3, (const_levelOffset+offset)(R14)(CX*1)

// func readBlocksAVX2(data *byte, pos uint, runs *runTables, levels *symbolTable, b *mpeg.Blocks, intra int, gain, prior uint8) (newPos uint)
//
// The frame holds the masks of what the blocks gain.
TEXT ·readBlocksAVX2(SB), NOSPLIT, $64-64
	MOVQ    data+0(FP), SI
	MOVQ    pos+8(FP), DI
	MOVQ    b+32(FP), R14
	MOVBLZX gain+48(FP), R9
	VPXOR   Y4, Y4, Y4
	VMOVDQU Y4, (SP)
	VMOVDQU Y4, 32(SP)
	TESTL   R9, R9
	JZ      refinements

start:
	WINDOW
	MOVQ R8, BX
	SHRQ $(64-const_quickBits), BX

block:
	// R12 is what the block gains and R13 the signs, both by rank; CX is the next
	// rank, R10 the family, R11 the bucket of the activity and BX the next bits.
	TZCNTL  R9, AX
	MOVQ    runs+16(FP), R10
	LEAQ    runTables__size(R10), DX
	CMPL    AX, $const_lumaBlocks
	CMOVQCC DX, R10
	POPCNTQ const_maskOffset(R14)(AX*8), DX
	LEAQ    runTables_activity(R10)(DX*2), R11
	MOVQ    intra+40(FP), CX
	XORL    R12, R12
	XORL    R13, R13

run:
	MOVBLZX (R11), AX
	SHLL    $(const_quickBits+1), AX
	ADDQ    R10, AX
	LEAQ    (AX)(BX*2), AX

	// Counting the steps before the rank is quicker than loading its bucket.
	BZHIQ   CX, ·positionSteps(SB), DX
	POPCNTQ DX, DX
	SHLL    $(const_quickBits+1), DX
	MOVBLZX (runTables_quick+runMatch_run)(AX)(DX*1), BX
	MOVBLZX (runTables_quick+runMatch_length)(AX)(DX*1), DX
	TESTL   DX, DX
	JZ      longRun

matched:
	ADDL  BX, CX
	BTSQ  CX, R12
	SHLXQ DX, R8, BX
	MOVQ  BX, AX
	SHRQ  $63, AX
	SHLXQ CX, AX, AX
	ORQ   AX, R13

	// The next symbol is in the old window already, so its look-up need not wait for the load.
	SHRQ    $(63-const_quickBits), BX
	MOVBLZX BX, BX
	LEAL    1(DI)(DX*1), DI
	WINDOW
	INCQ    R11
	INCL    CX
	CMPL    CX, $64
	JCS     run

	TZCNTL R9, AX
	MOVQ   const_maskOffset(R14)(AX*8), DX
	NOTQ   DX
	PDEPQ  DX, R12, R12
	PDEPQ  DX, R13, R13
	MOVQ   R12, (SP)(AX*8)
	ORQ    R13, const_signOffset(R14)(AX*8)
	MOVQ   levels+24(FP), R10
	TESTQ  R10, R10
	JNZ    levels
	BLSRL  R9, R9
	JNZ    block

refinements:
	MOVBLZX gain+48(FP), R9
	ORB     prior+49(FP), R9
	JZ      done
	LANES

refine:
	// A block can need all of 64 bits, so the window is topped up from a ninth byte.
	TZCNTL  R9, CX
	WINDOW
	MOVL    DI, BX
	SHRL    $3, BX
	MOVBLZX 8(SI)(BX*1), BX
	SHLXL   AX, BX, BX
	SHRL    $8, BX
	ORQ     BX, R8

	VPBROADCASTQ const_maskOffset(R14)(CX*8), Y1
	VPCMPEQQ     Y4, Y1, Y1
	MOVQ         const_maskOffset(R14)(CX*8), BX
	POPCNTQ      BX, DX
	ADDL         DX, DI
	NEGL         DX
	SHRXQ        DX, R8, AX
	PDEPQ        BX, AX, AX
	ORQ          (SP)(CX*8), AX
	ORQ          AX, BX
	MOVQ         BX, const_maskOffset(R14)(CX*8)

	VMOVQ        AX, X0
	VPBROADCASTQ X0, Y0
	SHLL         $7, CX
	DOUBLE(0, Y11)
	DOUBLE(32, Y12)
	DOUBLE(64, Y13)
	DOUBLE(96, Y14)
	BLSRL        R9, R9
	JNZ          refine

done:
	VZEROUPPER
	MOVQ DI, newPos+56(FP)
	RET

longRun:
	MOVBLZX (R11), AX
	ADDB    runTables_position(R10)(CX*1), AX
	MOVQ    runTables_long(R10)(AX*8), AX
	LONG
	MOVBLZX runMatch_length(AX)(BX*2), DX
	MOVBLZX runMatch_run(AX)(BX*2), BX
	JMP     matched

levels:
	// Plane 0 has the levels in the place of refinements. R11 is the block's.
	MOVQ    R12, const_maskOffset(R14)(AX*8)
	SHLL    $7, AX
	LEAQ    const_levelOffset(R14)(AX*1), R11
	VMOVDQU Y4, (R11)
	VMOVDQU Y4, 32(R11)
	VMOVDQU Y4, 64(R11)
	VMOVDQU Y4, 96(R11)
	LEAQ    ·positionBuckets(SB), R13

level:
	TZCNTQ  R12, CX
	MOVBLZX (R13)(CX*1), AX
	IMUL3L  $symbolTable__size, AX, AX
	ADDQ    R10, AX
	MOVQ    R8, BX
	SHRQ    $(64-const_quickBits), BX
	MOVWLZX symbolTable_quick(AX)(BX*2), DX
	TESTL   DX, DX
	JNZ     found
	MOVQ    symbolTable_long(AX), AX
	LONG
	MOVWLZX (AX)(BX*2), DX

found:
	MOVL  DX, BX
	SHRL  $4, BX
	ANDL  $15, DX
	ADDL  DX, DI
	CMPL  BX, $const_levelEscape
	JNE   short
	SHLXQ DX, R8, R8
	SHRQ  $(64-const_levelEscapeBits), R8
	ADDL  R8, BX
	ADDL  $const_levelEscapeBits, DI

short:
	INCL  BX
	MOVW  BX, (R11)(CX*2)
	WINDOW
	BLSRQ R12, R12
	JNZ   level
	BLSRL R9, R9
	JNZ   start
	JMP   done
