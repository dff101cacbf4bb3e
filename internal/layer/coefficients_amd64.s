//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "kernels_amd64.h"

// WEIGH adds the weighted errors of one plane's table to sum.
#define WEIGH(offset, in, table, sum) \
	VPSHUFB  in, table, Y1      \
	VPMADDWD offset(R8), Y1, Y1 \
	VPADDD   Y1, sum, sum

// QUARTER leaves the planeBits of 16 levels in out, and weighs their errors.
#define QUARTER(offset, quarter, out) \
	EXPAND(Y0, quarter, Y1)                               \
	VPAND   (const_levelOffset+offset)(SI)(BX*1), Y1, Y1 \
	VPAND   sevens<>(SB), Y1, out                         \
	VPOR    eights<>(SB), out, out                        \
	VPMINUW Y1, out, out                                  \
	WEIGH(offset, out, Y8, Y5)                            \
	WEIGH(offset, out, Y9, Y6)                            \
	WEIGH(offset, out, Y10, Y7)

// PLANE stores a plane's bits, from the bytes in Y2 and Y3. If the plane brings
// coefficients that DX lacks, it adds the block's bit in R13 to gain.
#define PLANE(plane, gain) \
	VPSLLW    $(4+plane), Y2, Y0                  \
	VPSLLW    $(4+plane), Y3, Y1                  \
	VPMOVMSKB Y0, BX                              \
	VPMOVMSKB Y1, R8                              \
	SHLQ      $32, R8                             \
	ORQ       R8, BX                              \
	MOVQ      BX, (sliced_bits+64*plane)(DI)(AX*8) \
	LEAL      (gain)(R13*1), R14                  \
	ANDNQ     BX, DX, R8                          \
	CMOVLNE   R14, gain                           \
	ORQ       BX, DX

#define SPLAT(name, value) \
	DATA name<>+0(SB)/8, value  \
	DATA name<>+8(SB)/8, value  \
	DATA name<>+16(SB)/8, value \
	DATA name<>+24(SB)/8, value \
	GLOBL name<>(SB), RODATA|NOPTR, $32

SPLAT(sevens, $0x0007000700070007)
SPLAT(eights, $0x0008000800080008)

// func cutAVX2(c *sliced, b *mpeg.Blocks, coded uint8, luma, chroma *weights, errors *errorTable)
TEXT ·cutAVX2(SB), NOSPLIT, $0-48
	MOVQ    c+0(FP), DI
	MOVQ    b+8(FP), SI
	MOVBLZX coded+16(FP), CX
	MOVQ    errors+40(FP), AX
	LANES

	// Y8 to Y10 are the error tables, Y5 to Y7 their sums, and R9 to R12 the gains.
	VBROADCASTI128 (AX), Y8
	VBROADCASTI128 16(AX), Y9
	VBROADCASTI128 32(AX), Y10
	VPXOR          Y5, Y5, Y5
	VPXOR          Y6, Y6, Y6
	VPXOR          Y7, Y7, Y7
	XORL           R9, R9
	XORL           R10, R10
	XORL           R11, R11
	XORL           R12, R12
	TESTL          CX, CX
	JZ             done

block:
	TZCNTL       CX, AX
	MOVQ         luma+24(FP), R8
	CMPL         AX, $const_lumaBlocks
	CMOVQCC      chroma+32(FP), R8
	IMUL3L       $128, AX, BX
	VPBROADCASTQ const_maskOffset(SI)(AX*8), Y0
	QUARTER(0, Y11, Y2)
	QUARTER(32, Y12, Y3)
	VPACKUSWB    Y3, Y2, Y2
	QUARTER(64, Y13, Y3)
	QUARTER(96, Y14, Y4)
	VPACKUSWB    Y4, Y3, Y3
	VPERMQ       $0xD8, Y2, Y2
	VPERMQ       $0xD8, Y3, Y3

	XORL  DX, DX
	MOVQ  DX, sliced_known(DI)(AX*8)
	BLSIL CX, R13
	PLANE(0, R9)
	PLANE(1, R10)
	PLANE(2, R11)
	PLANE(3, R12)
	BLSRL CX, CX
	JNZ   block

done:
	SHLL $8, R10
	SHLL $16, R11
	SHLL $24, R12
	ORL  R10, R9
	ORL  R12, R11
	ORL  R11, R9
	MOVL R9, sliced_gain(DI)

	VPXOR        Y0, Y0, Y0
	VPHADDD      Y6, Y5, Y5
	VPHADDD      Y0, Y7, Y7
	VPHADDD      Y7, Y5, Y5
	VEXTRACTI128 $1, Y5, X0
	VPADDD       X0, X5, X5
	VMOVDQU      X5, sliced_left(DI)
	VZEROUPPER
	RET
