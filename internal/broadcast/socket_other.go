//go:build !linux

package broadcast

func hastenRetransmission(int) {}
