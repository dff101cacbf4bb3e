package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// runLength is the part of the clip that is scored.
	runLength = 18 * time.Second
	// rivalFrom is when a TCP flow joins.
	rivalFrom = time.Second
	poll      = 10 * time.Millisecond
	// chatter is more bytes than a link carries before the video starts.
	chatter = 2000
	// patience is how long a program may take to start or to end.
	patience = 20 * time.Second
)

// transport is a pair of commands. CLIP and OUT stand for files.
type transport struct {
	name, send, receive string
	// senderListens says which side binds port 5004, and so starts first.
	senderListens bool
	// latency is how long after the first data crosses the link a player starts.
	latency time.Duration
	stock   bool
}

var transports = []transport{
	{
		name: "rtp", latency: time.Second,
		send:    "launch/rtp-send CLIP " + receiverHost + " 5004",
		receive: "launch/rtp-receive " + senderHost + " 5004 OUT",
	},
	{
		name: "http", latency: time.Second, senderListens: true,
		send:    "launch/broadcast CLIP 5004 " + senderHost,
		receive: "launch/watch http://" + senderHost + ":5004/ OUT",
	},
	{
		name: "stock", latency: time.Second, stock: true,
		send: "gst-launch-1.0 -q filesrc location=CLIP ! matroskademux ! mpegvideoparse ! rtpmpvpay ! udpsink port=5004 host=" + receiverHost,
		receive: "gst-launch-1.0 -qe udpsrc port=5004 buffer-size=4000000 caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=MPV,payload=32 " +
			"! rtpjitterbuffer latency=1000 ! rtpmpvdepay ! mpegvideoparse ! matroskamux ! filesink buffer-mode=unbuffered location=OUT",
	},
}

// trial is one row over one transport.
type trial struct {
	row       row
	transport transport

	recording string
	// sizes is the recording's size at each poll since the video began to cross.
	sizes []int64
	// used and rivalUsed are shares of the link after settling.
	used, rivalUsed float64
	seen            *score
	err             error
}

// run leaves a recording and logs in files that start with name.
func (t *trial) run(ctx context.Context, c *clip, name string) (err error) {
	t.recording = name + ".mkv"
	if err := os.RemoveAll(t.recording); err != nil {
		return err
	}
	l, err := newLink(ctx, t.row)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.close(ctx)) }()
	if err := l.setRate(ctx, t.row.rate(0)*c.rate); err != nil {
		return err
	}
	sides := []struct {
		namespace
		command, log string
	}{{l.receiver, t.transport.receive, name + "-receive.log"}, {l.sender, t.transport.send, name + "-send.log"}}
	if t.transport.senderListens {
		sides[0], sides[1] = sides[1], sides[0]
	}
	files := strings.NewReplacer("CLIP", c.path, "OUT", t.recording)
	for i, side := range sides {
		command := strings.Fields(side.command)
		for i := range command {
			command[i] = files.Replace(command[i])
		}
		stop, err := start(ctx, side.namespace, command, side.log)
		if err != nil {
			return err
		}
		defer stop()
		if i == 0 && !await(ctx, func() bool { return side.listens(ctx) }) {
			return fmt.Errorf("%s does not listen: %s", command[0], logText(side.log))
		}
	}
	if !await(ctx, func() bool { n, _ := l.received(); return n > chatter }) {
		return fmt.Errorf("nothing crossed the link: %s %s", logText(sides[0].log), logText(sides[1].log))
	}
	return t.shape(ctx, l, c.rate)
}

// shape plays the row on the link, and watches the recording grow.
func (t *trial) shape(ctx context.Context, l *link, videoRate float64) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		rivalBytes      atomic.Int64
		capacity        float64
		received, rival [2]float64 // at settling and at runLength
	)
	began := time.Now()
	for now := time.Duration(0); now < runLength+boundedDelay && err == nil; now += poll {
		time.Sleep(time.Until(began.Add(now)))
		t.sizes = append(t.sizes, t.size())
		if now >= settling && now < runLength {
			capacity += t.row.rate(now) * videoRate / 8 * poll.Seconds()
		}
		if i := now / runLength; now == settling || now == runLength {
			rival[i] = float64(rivalBytes.Load()) * wirePerByte
			received[i], err = l.received()
		}
		if now == rivalFrom && t.row.rival != "" {
			err = startRival(ctx, l, t.row.rival, &rivalBytes)
		}
		err = errors.Join(err, l.setRate(ctx, t.row.rate(now)*videoRate), ctx.Err())
	}
	t.used, t.rivalUsed = (received[1]-received[0])/capacity, (rival[1]-rival[0])/capacity
	return err
}

func (t *trial) size() int64 {
	info, err := os.Stat(t.recording)
	if err != nil {
		return 0
	}
	return info.Size()
}

// start runs a command in a namespace, and returns the function that interrupts it.
func start(ctx context.Context, ns namespace, command []string, logName string) (stop func(), err error) {
	log, err := os.Create(logName)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, log.Close()) }()
	ctx, cancel := context.WithCancel(ctx)
	cmd := exec.CommandContext(ctx, "ip", ns.exec(command...)...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = log, log, patience
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGINT) }
	return func() { cancel(); _ = cmd.Wait() }, cmd.Start()
}

func (ns namespace) listens(ctx context.Context) bool {
	sockets, _ := output(ctx, "ss", "-N", string(ns), "-Hltun", "sport", "=", "5004")
	return len(sockets) > 0
}

func await(ctx context.Context, done func() bool) bool {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(poll) {
		if ctx.Err() != nil || time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func logText(name string) string {
	text, _ := os.ReadFile(name)
	return string(text)
}
