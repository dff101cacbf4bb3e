package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/playout"
)

// maxClip caps the video that is held, in bytes.
const maxClip = 1 << 30

func prepareFile(path string) error {
	clip, err := readClip(os.Stdin)
	if err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	size := repeat(out, clip)
	if err := errors.Join(out.Flush(), file.Close()); err != nil {
		return err
	}
	_, err = fmt.Printf("%.0f\n", 8*float64(size)/length.Seconds())
	return err
}

// readClip returns the packets from the first key frame on, for the demo's
// length at most, with that frame at time 0.
func readClip(in io.Reader) ([]packet.Packet, error) {
	var (
		reader packet.Reader
		bridge playout.Bridge
		clip   []packet.Packet
	)
	chunk := make([]byte, 64<<10)
	for reader.Offset() < maxClip {
		p, err := reader.Next()
		if err != nil {
			n, _ := in.Read(chunk)
			if n == 0 {
				break
			}
			reader.Feed(chunk[:n])
			continue
		}
		if p.Kind == packet.Mark || clip == nil && !p.Key {
			continue
		}
		if clip == nil {
			bridge.Shift(-playout.Earliest(&p.Header))
		}
		if bridge.Map(&p.Header, playout.Unknown); p.DTS >= length {
			break
		}
		p.Payload = bytes.Clone(p.Payload)
		clip = append(clip, p)
	}
	if clip == nil {
		return nil, errors.New("no key frame came")
	}
	return clip, nil
}

// repeat writes the clip as often as fills the demo's length, and returns the bytes written.
func repeat(out *bufio.Writer, clip []packet.Packet) (size int) {
	const shortest = 40 * time.Millisecond // for a single picture of no duration
	period, frames := shortest, clip[len(clip)-1].Frame-clip[0].Frame+1
	for _, p := range clip {
		period = max(period, p.PTS+p.Duration)
	}
	for round := 0; ; round++ {
		for _, p := range clip {
			p.Frame += uint64(round) * frames
			if shift := time.Duration(round) * period; p.Timed() {
				p.PTS, p.DTS, p.Discont = p.PTS+shift, p.DTS+shift, false
			}
			done := p.Kind == packet.Base && p.DTS >= length
			if done {
				p = packet.NewMark(packet.Header{Frame: p.Frame, PTS: length})
			}
			n, _ := out.Write(p.Append(nil)) // Flush reports the error
			if size += n; done {
				return size
			}
		}
	}
}
