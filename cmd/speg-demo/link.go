package main

import (
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// length is how long the demo's video is.
const length = 20 * time.Second

// share returns the link's rate as a share of the video's, some time after the first byte.
func share(t time.Duration) float64 {
	switch {
	case t < 4*time.Second || t >= 14*time.Second:
		return 2
	case t < 9*time.Second:
		return 0.5
	}
	return 0.25
}

// link copies a pipe no faster than the link allows.
func link(out io.Writer, in *os.File, videoRate float64) error {
	const (
		smallestPipe = 4096
		step         = 5 * time.Millisecond  // of the ample link's time, carried at once
		burst        = 20 * time.Millisecond // that an idle link may make up for
	)
	// A pipe's usual 64 KiB would hide the squeeze from the sender. The demo
	// only reacts later if this fails.
	_, _ = unix.FcntlInt(in.Fd(), unix.F_SETPIPE_SZ, smallestPipe)
	chunk := make([]byte, int(videoRate/8*share(0)*step.Seconds())+1)
	var start time.Time
	var busyUntil time.Duration
	for {
		n, err := in.Read(chunk)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if start.IsZero() {
			start = time.Now()
		}
		now := time.Since(start)
		busyUntil = max(busyUntil, now-burst) + time.Duration(float64(8*n)/(videoRate*share(now))*float64(time.Second))
		time.Sleep(busyUntil - now)
		if _, err := out.Write(chunk[:n]); err != nil {
			return err
		}
	}
}
