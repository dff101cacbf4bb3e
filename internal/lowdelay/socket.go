// Package lowdelay keeps a TCP socket from hiding seconds of video in the kernel,
// so that a window feels the link's back-pressure at once.
package lowdelay

import (
	"errors"
	"net"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// maxUnsent is how many bytes may wait in the kernel, where they hide from the
	// window and cannot expire. Bytes in flight do not count.
	maxUnsent = 8 << 10
	// A link counts as narrow for narrowTime after a wait of narrowWait, and at
	// first, until it has taken trialBytes without one.
	trialBytes = 64 << 10
	narrowWait = 10 * time.Millisecond
	narrowTime = time.Second
	// narrowPiece is the most that goes on a narrow link at once: two full segments.
	narrowPiece = 2 * 1448
)

// Socket lets a sender wait until the link, not just the kernel, takes data.
type Socket struct {
	conn    *net.TCPConn
	raw     syscall.RawConn
	narrow  time.Time // until when
	trial   int       // bytes to go; 0 once the link has shown what it is
	storage [narrowPiece]byte
	poll    [1]unix.PollFd
	waited  bool
	ready   func(fd uintptr) bool // isReady, bound once
}

// New tunes a connection and returns its Socket, for one goroutine to write to.
func New(conn *net.TCPConn) (*Socket, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &Socket{conn: conn, raw: raw, narrow: time.Now().Add(narrowTime), trial: trialBytes}
	s.ready = s.isReady
	return s, raw.Control(func(fd uintptr) { Tune(int(fd)) })
}

// Tune limits what waits unsent in a TCP socket, and reports whether it could.
// Any other kind of file is left as it is.
func Tune(fd int) bool {
	if unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) != nil {
		return false
	}
	hastenRetransmission(fd)
	return true
}

// HasRoom waits up to a timeout for a socket that another writes to, and reports
// whether it is writable, or broken.
func HasRoom(fd int, timeout time.Duration) bool {
	n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, int(timeout.Milliseconds()))
	return n > 0 || err != nil && !errors.Is(err, unix.EINTR)
}

// AwaitRoom blocks until the socket is writable, and reports whether it or the
// last Write had to wait. A write alone would not wait soon enough: the kernel
// adds to its last segment regardless.
func (s *Socket) AwaitRoom() (busy bool, err error) {
	busy, s.waited = s.waited, false
	began := time.Now()
	err = s.raw.Write(s.ready)
	s.noteWait(began)
	busy, s.waited = busy || s.waited, false
	return busy, err
}

func (s *Socket) noteWait(began time.Time) {
	if s.waited && time.Since(began) >= narrowWait {
		s.narrow, s.trial = time.Now().Add(narrowTime), 0
	}
}

func (s *Socket) isReady(fd uintptr) bool {
	s.poll[0] = unix.PollFd{Fd: int32(fd), Events: unix.POLLOUT}
	n, err := unix.Poll(s.poll[:], 0)
	ready := n > 0 || err != nil // the write will tell what is wrong
	s.waited = s.waited || !ready
	return ready
}

// Write sends parts, which it uses up. On a narrow link it keeps the kernel from
// making bursts of up to 64 KiB of them, which overflow the link's queue and
// crowd out other flows.
func (s *Socket) Write(parts net.Buffers) error {
	began := time.Now()
	if s.trial < 0 {
		s.narrow, s.trial = time.Time{}, 0
	}
	if began.After(s.narrow) {
		_, err := parts.WriteTo(s.conn)
		s.waited = time.Since(began) >= narrowWait
		return err
	}
	defer s.noteWait(began)
	var (
		piece   []byte
		failure error
	)
	err := s.raw.Write(func(fd uintptr) bool {
		for len(piece) > 0 || len(parts) > 0 {
			if len(piece) == 0 {
				n, _ := parts.Read(s.storage[:]) // the only error is the end
				piece = s.storage[:n]
			}
			switch n, err := unix.SendmsgN(int(fd), piece, nil, nil, pieceFlags); {
			case err == nil:
				if piece = piece[n:]; s.trial > 0 {
					s.trial -= n
				}
			case errors.Is(err, unix.EAGAIN):
				s.waited = true
				return false
			case !errors.Is(err, unix.EINTR):
				failure = err
				return true
			}
		}
		return true
	})
	return errors.Join(err, failure)
}
