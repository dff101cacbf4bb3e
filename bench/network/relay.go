package main

import (
	"errors"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// relay joins two TUN devices, and delays and loses packets both ways. It
// stands in for netem, which not every kernel has.
type relay struct {
	ends  [2]*os.File
	delay time.Duration
	loss  float64
	cut   atomic.Bool
}

func newRelay(a, b namespace, delay time.Duration, loss float64) (*relay, error) {
	r := &relay{delay: delay, loss: loss}
	for i, ns := range []namespace{a, b} {
		if err := ns.enter(func() (err error) { r.ends[i], err = openTUN(); return err }); err != nil {
			return r, err
		}
	}
	go r.forward(r.ends[0], r.ends[1])
	go r.forward(r.ends[1], r.ends[0])
	return r, nil
}

func openTUN() (*os.File, error) {
	request, err := unix.NewIfreq(device)
	if err != nil {
		return nil, err
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), device), nil
}

func (r *relay) close() {
	for _, end := range r.ends {
		_ = end.Close()
	}
}

func (r *relay) forward(from, to *os.File) {
	type delayed struct {
		data []byte
		due  time.Time
	}
	const mtu, inFlight = 1500, 4096
	line := make(chan delayed, inFlight)
	defer close(line)
	go func() {
		for p := range line {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.data) // a device that is down loses the packet
		}
	}()
	for {
		data := make([]byte, mtu)
		n, err := from.Read(data)
		if err != nil {
			return
		}
		if !r.cut.Load() && rand.Float64() >= r.loss {
			line <- delayed{data[:n], time.Now().Add(r.delay)}
		}
	}
}
