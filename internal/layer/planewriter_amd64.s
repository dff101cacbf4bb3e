//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Throughout, SI is the output, DI the position in it and R8 the latest bits.

// PUT writes AX, which has DX bits, as bitio.Writer.PutAt does. It changes AX, BX and DX.
#define PUT \
	SHLXQ  DX, R8, R8    \
	ORQ    AX, R8        \
	MOVQ   DI, BX        \
	MOVL   DI, AX        \
	ADDQ   DX, DI        \
	ANDL   $7, AX        \
	ADDL   AX, DX        \
	NEGL   DX            \
	SHRQ   $3, BX        \
	SHLXQ  DX, R8, AX    \
	BSWAPQ AX            \
	MOVQ   AX, (SI)(BX*1)

// CODE puts in AX and DX the code of symbol AX, in context BX from R10 on.
#define CODE \
	SHLL    $7, BX          \
	ADDL    BX, AX          \
	MOVWLZX (R10)(AX*2), AX \
	MOVL    AX, DX          \
	SHRL    $4, AX          \
	ANDL    $15, DX

// func writeBlocksBMI2(out *byte, recent uint64, pos uint, runs, levels *encodeTable, b *mpeg.Blocks, plane, known *masks,
//	intra int, gain, prior uint8) (newRecent uint64, newPos uint)
TEXT ·writeBlocksBMI2(SB), NOSPLIT, $0-96
	MOVQ    out+0(FP), SI
	MOVQ    recent+8(FP), R8
	MOVQ    pos+16(FP), DI
	MOVBLZX gain+72(FP), R9
	LEAQ    ·positionBuckets(SB), R14
	TESTL   R9, R9
	JZ      refinements

block:
	// R12 is what the block gains and R13 the signs, both by rank; CX is the next
	// rank, R10 the family and R11 the bucket of the activity.
	TZCNTL  R9, AX
	MOVQ    runs+24(FP), R10
	LEAQ    (const_familySize*const_symbols*2)(R10), BX
	CMPL    AX, $const_lumaBlocks
	CMOVQCC BX, R10
	MOVQ    known+56(FP), BX
	MOVQ    (BX)(AX*8), DX
	POPCNTQ DX, BX
	LEAQ    ·activityBuckets(SB), R11
	LEAQ    (R11)(BX*2), R11
	NOTQ    DX
	MOVQ    plane+48(FP), BX
	MOVQ    (BX)(AX*8), R12
	PEXTQ   DX, R12, R12
	MOVQ    b+40(FP), BX
	MOVQ    const_signOffset(BX)(AX*8), R13
	PEXTQ   DX, R13, R13
	MOVQ    intra+64(FP), CX

run:
	MOVBLZX (R14)(CX*1), BX
	ADDB    (R11), BX
	INCQ    R11
	TZCNTQ  R12, DX
	MOVL    DX, AX
	SUBL    CX, AX
	MOVL    DX, CX
	BLSRQ   R12, R12
	CMPQ    R12, $1  // the carry is "last"
	ADCL    AX, AX
	CODE
	BTQ     CX, R13
	ADCL    AX, AX
	INCL    DX
	INCL    CX
	PUT
	TESTQ   R12, R12
	JNZ     run

	MOVQ  levels+32(FP), R10
	TESTQ R10, R10
	JNZ   levels

next:
	BLSRL R9, R9
	JNZ   block

refinements:
	MOVBLZX gain+72(FP), R9
	ORB     prior+73(FP), R9
	MOVQ    plane+48(FP), R10
	MOVQ    known+56(FP), R11
	JZ      done

refine:
	TZCNTL  R9, CX
	MOVQ    (R11)(CX*8), BX
	MOVQ    (R10)(CX*8), R12
	PEXTQ   BX, R12, AX
	POPCNTQ BX, DX
	ORQ     BX, R12
	MOVQ    R12, (R11)(CX*8)
	CMPL    DX, $32
	JA      wide

narrow:
	PUT
	BLSRL R9, R9
	JNZ   refine

done:
	MOVQ R8, newRecent+80(FP)
	MOVQ DI, newPos+88(FP)
	RET

wide:
	MOVL AX, CX
	SHRQ $32, AX
	SUBL $32, DX
	PUT
	MOVL CX, AX
	MOVL $32, DX
	JMP  narrow

levels:
	TZCNTL R9, AX
	MOVQ   plane+48(FP), BX
	MOVQ   (BX)(AX*8), R12
	SHLL   $7, AX
	MOVQ   b+40(FP), R11
	ADDQ   AX, R11

level:
	TZCNTQ  R12, AX
	MOVBLZX (R14)(AX*1), BX
	MOVWLZX const_levelOffset(R11)(AX*2), CX
	SHRL    $(const_Planes-1), CX
	DECL    CX
	MOVL    $const_levelEscape, AX
	CMPL    CX, AX
	CMOVLCS CX, AX
	CODE
	SUBL    $const_levelEscape, CX
	JCS     short
	SHLL    $const_levelEscapeBits, AX
	ORL     CX, AX
	ADDL    $const_levelEscapeBits, DX

short:
	PUT
	BLSRQ R12, R12
	JNZ   level
	JMP   next
