package main

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// burst is for how long a process can save up its share.
const burst = 20 * time.Millisecond

// limit holds a process to a share of one core, by stopping it whenever it has
// used more, until the returned function is called. It needs no root.
func limit(process *os.Process, share float64) (stop func()) {
	done, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		ticker := time.NewTicker(time.Millisecond)
		defer ticker.Stop()
		used, last, credit := cpuTime(process.Pid), time.Now(), 0.0
		sent := unix.SIGCONT
		for {
			select {
			case <-done:
				_ = process.Signal(unix.SIGCONT) // it may have ended
				return
			case now := <-ticker.C:
				total := cpuTime(process.Pid)
				credit = min(credit+share*now.Sub(last).Seconds()-(total-used).Seconds(), share*burst.Seconds())
				signal := unix.SIGCONT
				if used, last = total, now; credit < 0 {
					signal = unix.SIGSTOP
				}
				if signal != sent { // a signal costs the process time
					sent = signal
					_ = process.Signal(signal) // it may have ended
				}
			}
		}
	}()
	return func() { close(done); <-ended }
}

// cpuTime reads a process's CPU clock, as clock_getcpuclockid(3) names it.
func cpuTime(pid int) time.Duration {
	const scheduled = 2
	var t unix.Timespec
	if unix.ClockGettime(int32(^pid<<3|scheduled), &t) != nil {
		return 0
	}
	return time.Duration(t.Nano())
}
