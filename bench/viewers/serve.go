package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// slowShare is the share of the stream's rate that a slow viewer reads.
	slowShare = 0.4
	// slowBuffer keeps a slow viewer's kernel from standing in for a fast link.
	slowBuffer = 16 << 10
	// patience is how long the server may take to start and to end.
	patience = 30 * time.Second
)

// served is the outcome of one broadcast. Its shares are the worst viewer's.
type served struct {
	cpu        time.Duration
	memory     float64
	fast, slow shares
}

// shares are of the frames from a viewer's first to the end of the stream.
type shares struct{ frames, whole float64 }

// serve broadcasts a clip in a process of its own, and watches all of it.
func serve(ctx context.Context, clip string, fast, slow int) (served, error) {
	ctx, cancel := context.WithTimeout(ctx, *length+2*patience)
	defer cancel()
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return served{}, err
	}
	address := probe.Addr().(*net.TCPAddr)
	if err := probe.Close(); err != nil {
		return served{}, err
	}
	cmd := exec.CommandContext(ctx, "gst-launch-1.0", "-q", "filesrc", "location="+clip, "!", "spegenc", "!", "qosmap", "!",
		"ppserversink", fmt.Sprint("port=", address.Port), fmt.Sprint("max-clients=", fast+slow))
	cmd.Stderr = os.Stderr
	if err := cmd.Start(); err != nil {
		return served{}, err
	}
	result := served{fast: shares{1, 1}, slow: shares{1, 1}}
	var (
		mu       sync.Mutex
		watching sync.WaitGroup
	)
	for i := range fast + slow {
		watching.Go(func() {
			got, failure := watch(ctx, address, i < slow)
			mu.Lock()
			defer mu.Unlock()
			worst := &result.fast
			if i < slow {
				worst = &result.slow
			}
			*worst = shares{min(worst.frames, got.frames), min(worst.whole, got.whole)}
			if err == nil {
				err = failure
			}
		})
	}
	watching.Wait()
	if err = errors.Join(err, cmd.Wait()); err != nil {
		return served{}, err
	}
	result.cpu = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	result.memory = 1024 * float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	return result, nil
}

func connect(address *net.TCPAddr) (conn *net.TCPConn, err error) {
	const interval = 100 * time.Millisecond
	for range patience / interval {
		if conn, err = net.DialTCP("tcp", nil, address); err == nil {
			break
		}
		time.Sleep(interval)
	}
	return conn, err
}

func watch(ctx context.Context, address *net.TCPAddr, slow bool) (shares, error) {
	conn, err := connect(address)
	if err != nil {
		return shares{}, err
	}
	defer conn.Close()
	deadline, _ := ctx.Deadline()
	err = conn.SetDeadline(deadline)
	chunk, perByte := make([]byte, 64<<10), time.Duration(0)
	if slow {
		err = errors.Join(err, conn.SetReadBuffer(slowBuffer))
		chunk, perByte = chunk[:4<<10], 8*time.Second/(slowShare*crowdBitrate)
	}
	if _, failure := io.WriteString(conn, "GET / HTTP/1.0\r\n\r\n"); err != nil || failure != nil {
		return shares{}, errors.Join(err, failure)
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return shares{}, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return shares{}, errors.New(response.Status)
	}
	var t tally
	for due := time.Now(); err == nil; time.Sleep(time.Until(due)) {
		var n int
		n, err = response.Body.Read(chunk)
		t.feed(chunk[:n])
		due = due.Add(time.Duration(n) * perByte)
	}
	if !errors.Is(err, io.EOF) {
		return shares{}, err
	}
	return t.shares(), nil
}

// tally counts the frames of one stream. Only their headers are looked at.
type tally struct {
	reader        packet.Reader
	assembler     packet.Assembler
	keys          int
	first         uint64
	frames, whole float64
}

// feed counts from the second key frame, since the B frames right after the
// first can depend on frames from before the viewer came.
func (t *tally) feed(data []byte) {
	t.reader.Feed(data)
	for p, err := t.reader.Next(); err == nil; p, err = t.reader.Next() {
		p.Payload = nil
		for _, f := range t.assembler.Push(nil, p) {
			if f.Base() == nil {
				continue
			}
			if f.Base().Key && t.keys < 2 {
				t.keys++
				t.first, t.frames, t.whole = f.Number, 0, 0
			}
			if t.frames++; f.Whole() {
				t.whole++
			}
		}
	}
}

func (t *tally) shares() shares {
	expected := length.Seconds()*frameRate - float64(t.first)
	return shares{t.frames / expected, t.whole / expected}
}
