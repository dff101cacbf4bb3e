package lowdelay

import "golang.org/x/sys/unix"

const (
	// pieceFlags keep a piece from being joined to the next.
	pieceFlags = unix.MSG_EOR | unix.MSG_NOSIGNAL
	// tcpRTOMaxMS is TCP_RTO_MAX_MS, from Linux 6.15.
	tcpRTOMaxMS = 44
	// maxRetransmitMS is the lowest limit that Linux takes.
	maxRetransmitMS = 1000
	// giveUpMS keeps the quicker retries from ending a connection sooner than
	// Linux otherwise would.
	giveUpMS = 15 * 60 * 1000
)

// hastenRetransmission keeps TCP from backing off for seconds while a link is
// cut, so that the picture is back soon after the link is.
func hastenRetransmission(fd int) {
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_THIN_LINEAR_TIMEOUTS, 1)
	if unix.SetsockoptInt(fd, unix.IPPROTO_TCP, tcpRTOMaxMS, maxRetransmitMS) == nil {
		_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, giveUpMS)
	}
}
