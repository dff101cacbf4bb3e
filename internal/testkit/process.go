package testkit

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Timeout is how long a process may run before it counts as hung.
const Timeout = 3 * time.Minute

// Process is a program that a test runs. It is killed, with its children,
// after Timeout or when the test ends.
type Process struct {
	t    testing.TB
	cmd  *exec.Cmd
	done chan struct{}
	err  error

	mu     sync.Mutex
	output bytes.Buffer
}

// Start runs a program in [Env].
func Start(t testing.TB, name string, args ...string) *Process {
	t.Helper()
	return StartIn(t, Env(t), name, args...)
}

// StartIn runs a program in an environment; nil means the test's own.
func StartIn(t testing.TB, env []string, name string, args ...string) *Process {
	t.Helper()
	return StartWithin(t, Timeout, env, name, args...)
}

// StartWithin is StartIn with a timeout of the caller's.
func StartWithin(t testing.TB, timeout time.Duration, env []string, name string, args ...string) *Process {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	p := &Process{t: t, cmd: exec.CommandContext(ctx, name, args...), done: make(chan struct{})}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = env, p, p
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	p.cmd.Cancel = func() error { return syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL) }
	p.cmd.WaitDelay = 10 * time.Second
	t.Cleanup(cancel)
	require.NoError(t, p.cmd.Start())
	go func() {
		if p.err = p.cmd.Wait(); ctx.Err() != nil {
			p.err = ctx.Err()
		}
		close(p.done)
	}()
	t.Cleanup(func() { cancel(); <-p.done })
	return p
}

// Write collects the program's output.
func (p *Process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

// Output returns what the program has printed so far, on both of its outputs.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// PID returns the process's ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// AwaitOutput waits until the program has printed text.
func (p *Process) AwaitOutput(text string) {
	p.t.Helper()
	for !strings.Contains(p.Output(), text) {
		select {
		case <-p.done:
			require.Contains(p.t, p.Output(), text, "%s ended", p.cmd)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Interrupt does what Ctrl-C does.
func (p *Process) Interrupt() { _ = syscall.Kill(-p.PID(), syscall.SIGINT) }

// Wait waits for the program and returns its output and how it ended.
func (p *Process) Wait() (string, error) {
	<-p.done
	return p.Output(), p.err
}

// Succeeds waits for the program, requires success, and returns its output.
func (p *Process) Succeeds() string {
	p.t.Helper()
	output, err := p.Wait()
	require.NoError(p.t, err, "%s\n%s", p.cmd, output)
	return output
}

// Fails waits for the program, requires an orderly failure, neither a crash
// nor a hang, and returns its output.
func (p *Process) Fails() string {
	p.t.Helper()
	output, err := p.Wait()
	var exit *exec.ExitError
	require.ErrorAs(p.t, err, &exit, "%s\n%s", p.cmd, output)
	require.True(p.t, exit.Exited() && !strings.Contains(output, "\ngoroutine "), "%s crashed: %v\n%s", p.cmd, err, output)
	return output
}

// Run runs a program in [Env], requires success, and returns its output.
func Run(t testing.TB, name string, args ...string) string {
	t.Helper()
	return Start(t, name, args...).Succeeds()
}

// StartLaunch starts gst-launch-1.0 with the formatted arguments, which are split at white space.
func StartLaunch(t testing.TB, format string, args ...any) *Process {
	t.Helper()
	// On a fault it would otherwise wait for a debugger.
	return Start(t, "gst-launch-1.0", strings.Fields("--no-fault "+fmt.Sprintf(format, args...))...)
}

// Launch runs gst-launch-1.0, requires success, and returns its output.
func Launch(t testing.TB, format string, args ...any) string {
	t.Helper()
	return StartLaunch(t, format, args...).Succeeds()
}

// FreePort returns a loopback TCP port that was free a moment ago.
func FreePort(t testing.TB) int {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}
