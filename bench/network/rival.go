package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

// wirePerByte is a full segment's length on Ethernet for each byte that it carries.
const wirePerByte = 1514.0 / 1448

// startRival sends a bulk TCP flow over the link until ctx ends, and counts what arrives.
func startRival(ctx context.Context, l *link, congestion string, arrived *atomic.Int64) error {
	var listener net.Listener
	if err := l.receiver.enter(func() (err error) {
		listener, err = new(net.ListenConfig).Listen(ctx, "tcp", receiverHost+":0")
		return err
	}); err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) {
			err = unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, congestion)
		}), err)
	}}
	var out net.Conn
	if err := l.sender.enter(func() (err error) {
		out, err = dialer.DialContext(ctx, "tcp", listener.Addr().String())
		return err
	}); err != nil {
		return fmt.Errorf("TCP with %s: %w", congestion, err)
	}
	go repeat(ctx, out, out.Write, new(atomic.Int64))
	go func() {
		if in, err := listener.Accept(); err == nil {
			repeat(ctx, in, in.Read, arrived)
		}
	}()
	return nil
}

func repeat(ctx context.Context, conn net.Conn, transfer func([]byte) (int, error), total *atomic.Int64) {
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	for data := make([]byte, 64<<10); ; {
		n, err := transfer(data)
		if total.Add(int64(n)); err != nil {
			return
		}
	}
}
