//go:build !linux

package broadcast

const pieceFlags = 0

func hastenRetransmission(int) {}
