// LANES sets up EXPAND: Y15 has bit i in word i, and Y11 to Y14 pick a mask's four quarters.
#define LANES \
	VMOVDQU      ·laneBits(SB), Y15        \
	VPBROADCASTW ·quarters+0(SB), Y11      \
	VPBROADCASTW ·quarters+2(SB), Y12      \
	VPBROADCASTW ·quarters+4(SB), Y13      \
	VPBROADCASTW ·quarters+6(SB), Y14

// EXPAND fills each word of out with its bit of a quarter of a broadcast mask.
#define EXPAND(mask, quarter, out) \
	VPSHUFB  quarter, mask, out \
	VPAND    Y15, out, out      \
	VPCMPEQW Y15, out, out
