package broadcast

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// maxUnsent is how many bytes may wait in the kernel, where they hide from the
// window and cannot expire. Bytes in flight do not count.
const maxUnsent = 8 << 10

// socket lets a sender wait until the link, not just the kernel, takes data.
type socket struct {
	raw    syscall.RawConn
	poll   [1]unix.PollFd
	waited bool
	ready  func(fd uintptr) bool // isReady, bound once
}

func newSocket(conn *net.TCPConn) (*socket, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &socket{raw: raw}
	s.ready = s.isReady
	return s, raw.Control(func(fd uintptr) {
		// A kernel without these options adapts more slowly, but it works.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent)
		hastenRetransmission(int(fd))
	})
}

// awaitRoom blocks until the socket is writable, and reports whether it had to.
// A write alone would not wait: the kernel adds to its last segment regardless.
func (s *socket) awaitRoom() (waited bool, err error) {
	s.waited = false
	err = s.raw.Write(s.ready)
	return s.waited, err
}

func (s *socket) isReady(fd uintptr) bool {
	s.poll[0] = unix.PollFd{Fd: int32(fd), Events: unix.POLLOUT}
	n, err := unix.Poll(s.poll[:], 0)
	ready := n > 0 || err != nil // the write will tell what is wrong
	s.waited = s.waited || !ready
	return ready
}
