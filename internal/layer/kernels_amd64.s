//go:build !purego

#include "textflag.h"

DATA ·laneBits+0(SB)/8, $0x0008000400020001
DATA ·laneBits+8(SB)/8, $0x0080004000200010
DATA ·laneBits+16(SB)/8, $0x0800040002000100
DATA ·laneBits+24(SB)/8, $0x8000400020001000
GLOBL ·laneBits(SB), RODATA|NOPTR, $32

DATA ·quarters(SB)/8, $0x0706050403020100
GLOBL ·quarters(SB), RODATA|NOPTR, $8

// func processorID() uint32
TEXT ·processorID(SB), NOSPLIT, $0-4
	MOVL $1, AX
	CPUID
	MOVL AX, ret+0(FP)
	RET
