package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// The two hosts exist only inside a link's namespaces, which have no other route.
const (
	senderHost   = "10.200.0.1"
	receiverHost = "10.200.0.2"
	device       = "link0"
	// burst is tbf's bucket in bytes: two full packets.
	burst = "3100"
)

// namespace is the name of a network namespace.
type namespace string

// link is two namespaces, with tbf on the way from the sender to the receiver.
type link struct {
	sender, receiver namespace
	relay            *relay
	rate             float64
}

var links atomic.Int32

func newLink(ctx context.Context, r row) (*link, error) {
	name := fmt.Sprintf("speg-%d-%d", os.Getpid(), links.Add(1))
	l := &link{sender: namespace(name + "-sender"), receiver: namespace(name + "-receiver")}
	err := errors.Join(ip(ctx, "netns add %s", l.sender), ip(ctx, "netns add %s", l.receiver))
	if err == nil && r.relayed {
		l.relay, err = newRelay(l.sender, l.receiver, r.rtt/2, r.loss)
	} else if err == nil {
		err = ip(ctx, "-n %s link add %s type veth peer name %[2]s netns %s", l.sender, device, l.receiver)
	}
	for ns, host := range map[namespace]string{l.sender: senderHost, l.receiver: receiverHost} {
		if err == nil {
			err = errors.Join(ip(ctx, "-n %s address add %s/30 dev %s", ns, host, device),
				ip(ctx, "-n %s link set %s up", ns, device), ip(ctx, "-n %s link set lo up", ns))
		}
	}
	if err != nil {
		return nil, errors.Join(err, l.close(ctx))
	}
	return l, nil
}

func (l *link) close(ctx context.Context) error {
	if l.relay != nil {
		l.relay.close()
	}
	ctx = context.WithoutCancel(ctx)
	return errors.Join(ip(ctx, "netns delete %s", l.sender), ip(ctx, "netns delete %s", l.receiver))
}

// setRate takes bits per second; 0 cuts a relayed link.
func (l *link) setRate(ctx context.Context, rate float64) error {
	if l.relay != nil {
		l.relay.cut.Store(rate == 0)
	}
	if rate == 0 || rate == l.rate {
		return nil
	}
	l.rate = rate
	_, err := output(ctx, "tc", "-n", string(l.sender), "qdisc", "replace", "dev", device, "root",
		"tbf", "rate", fmt.Sprintf("%.0fbit", rate), "burst", burst, "latency", "200ms")
	return err
}

// received returns the bytes that have crossed the link, headers included.
func (l *link) received() (bytes float64, err error) {
	err = l.receiver.enter(func() error {
		table, err := os.ReadFile("/proc/thread-self/net/dev")
		if err == nil {
			_, counters, _ := strings.Cut(string(table), device+":")
			_, err = fmt.Sscan(counters, &bytes)
		}
		return err
	})
	return bytes, err
}

// exec returns the arguments with which ip runs a command in the namespace.
func (ns namespace) exec(command ...string) []string {
	return append([]string{"netns", "exec", string(ns)}, command...)
}

// enter runs f in the namespace. Sockets and devices that it opens stay there.
func (ns namespace) enter(f func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread() // and never unlocked, so that the thread ends
		fd, err := unix.Open("/run/netns/"+string(ns), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err == nil {
			err = errors.Join(unix.Setns(fd, unix.CLONE_NEWNET), unix.Close(fd))
		}
		if err == nil {
			err = f()
		}
		result <- err
	}()
	return <-result
}

func ip(ctx context.Context, format string, args ...any) error {
	_, err := output(ctx, "ip", strings.Fields(fmt.Sprintf(format, args...))...)
	return err
}

func output(ctx context.Context, name string, args ...string) ([]byte, error) {
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %s", cmd, err, &complaints)
	}
	return out, nil
}
