package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// stall is how much later than its timestamp a picture must be for playback to count as stalled.
const stall = 250 * time.Millisecond

// bufferLine matches what identity and fakesink print for a buffer.
var bufferLine = regexp.MustCompile(`chain +\*+ \((arrived|shown):sink\) \((\d+) bytes, dts: (\S+), pts: (?:(\d+):(\d+):([\d.]+)|none)`)

// tally is what the receiver got in some stretch of time.
type tally struct{ bytes, frames, layers int }

func (t tally) meanLayers() float64 { return float64(t.layers) / float64(max(t.frames, 1)) }

// meter turns the receiver's lines into a line a second and a summary.
type meter struct {
	out       io.Writer
	videoRate float64

	seconds       int // reported so far
	second, total tally
	layers        map[time.Duration]int // by the frame's timestamp

	lastShown, lastPTS time.Duration
	longestHold        time.Duration
	stalls             int
}

func report(out io.Writer, receiver io.Reader, videoRate float64) error {
	m := meter{out: out, videoRate: videoRate, layers: map[time.Duration]int{}}
	fmt.Fprintf(out, "The video's rate is %.0f kbit/s. Measured at the receiver:\n\n", videoRate/1000)
	fmt.Fprintln(out, "  time   link kbit/s   delivered kbit/s   frames/s   layers")
	lines := make(chan []string)
	go func() {
		defer close(lines)
		for scanner := bufio.NewScanner(receiver); scanner.Scan(); {
			if fields := bufferLine.FindStringSubmatch(scanner.Text()); fields != nil {
				lines <- fields
			}
		}
	}()
	fields, more := <-lines
	for start := time.Now(); more; {
		m.add(time.Since(start), fields)
		select {
		case fields, more = <-lines:
		case <-time.After(time.Duration(m.seconds+1)*time.Second - time.Since(start)):
			fields = nil
		}
	}
	return m.summarize()
}

// add takes the fields of a bufferLine, or nil to say only that time has passed.
func (m *meter) add(now time.Duration, fields []string) {
	for ; now >= time.Duration(m.seconds+1)*time.Second; m.seconds++ {
		fmt.Fprintf(m.out, "%4d s %13.0f %18.0f %10d %8.1f\n", m.seconds+1, m.videoRate*share(time.Duration(m.seconds)*time.Second)/1000,
			float64(m.second.bytes)*8/1000, m.second.frames, m.second.meanLayers())
		m.second = tally{}
	}
	if fields == nil {
		return
	}
	pts, _ := time.ParseDuration(fields[4] + "h" + fields[5] + "m" + fields[6] + "s")
	if fields[1] == "shown" {
		m.show(now, pts)
		return
	}
	size, _ := strconv.Atoi(fields[2])
	m.second.bytes += size
	m.total.bytes += size
	if fields[3] != "none" || m.total.frames == 0 { // marks and captions have no DTS, and nor have the first frames
		m.layers[pts]++
	}
}

func (m *meter) show(now, pts time.Duration) {
	if m.total.frames > 0 {
		m.longestHold = max(m.longestHold, now-m.lastShown)
		if now-m.lastShown > pts-m.lastPTS+stall {
			m.stalls++
		}
	}
	m.lastShown, m.lastPTS = now, pts
	for _, t := range []*tally{&m.second, &m.total} {
		t.frames++
		t.layers += min(max(m.layers[pts], 1), packet.MaxLayers)
	}
}

func (m *meter) summarize() error {
	if m.total.frames == 0 {
		return errors.New("the receiver showed no picture")
	}
	_, err := fmt.Fprintf(m.out, "\nShown: %d pictures with %.1f layers on average, from %.0f%% of the video's bytes.\n"+
		"Stalls: %d. The longest that one picture stayed: %.2f s.\n",
		m.total.frames, m.total.meanLayers(), 100*8*float64(m.total.bytes)/(m.videoRate*length.Seconds()), m.stalls, m.longestHold.Seconds())
	return err
}
