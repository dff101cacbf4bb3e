//go:build !linux

package lowdelay

const pieceFlags = 0

func hastenRetransmission(int) {}
