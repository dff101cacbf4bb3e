package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/go-gst/go-gst/gst"
	"github.com/spf13/cobra"
)

// transcodeOptions make ffmpeg write MPEG-2 with short GOPs, and the audio as it
// is. GStreamer 1.22 cannot: avenc_mpeg2video refuses every frame rate, and
// mpeg2enc most sizes and rates.
const transcodeOptions = "-map 0:V -map 0:a? -c:v mpeg2video -pix_fmt yuv420p -q:v 3 -g 12 -bf 2 -c:a copy -f matroska pipe:1"

// packTranscoded writes a store of what ffmpeg makes of a file.
func packTranscoded(cmd *cobra.Command, in, out string) error {
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	defer func() { _ = reader.Close() }()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	var log ffmpegLog
	arguments := append([]string{"-nostdin", "-hide_banner", "-i", "file:" + in}, strings.Fields(transcodeOptions)...)
	ffmpeg := exec.CommandContext(ctx, "ffmpeg", arguments...)
	ffmpeg.Stdout, ffmpeg.Stderr = writer, &log
	if err := errors.Join(ffmpeg.Start(), writer.Close()); err != nil {
		return fmt.Errorf("--transcode needs ffmpeg: %w", err)
	}
	err = (&packer{cmd: cmd}).pack(fmt.Sprintf("fdsrc fd=%d", reader.Fd()), out, log.share)
	if err != nil {
		cancel()
	}
	if failure := ffmpeg.Wait(); failure != nil && (err == nil || ffmpeg.ProcessState.Exited()) {
		return fmt.Errorf("ffmpeg failed (%w):\n%s", failure, log.lastLines())
	}
	return err
}

// ffmpegLog follows what ffmpeg prints.
type ffmpegLog struct {
	mu             sync.Mutex
	tail           []byte
	duration, done float64 // in seconds
}

var ffmpegTime = regexp.MustCompile(`(Duration: |time=)(\d+):(\d\d):(\d\d)`)

func (l *ffmpegLog) Write(text []byte) (int, error) {
	const kept = 1 << 10
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tail = append(l.tail[max(len(l.tail)-kept, 0):], text...)
	for _, match := range ffmpegTime.FindAllStringSubmatch(string(l.tail), -1) {
		var seconds float64
		for _, digits := range match[2:] {
			n, _ := strconv.ParseFloat(digits, 64)
			seconds = 60*seconds + n
		}
		if match[1] == "time=" {
			l.done = seconds
		} else {
			l.duration = seconds
		}
	}
	return len(text), nil
}

func (l *ffmpegLog) share(*gst.Element) float64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.done / max(l.duration, l.done, 1)
}

func (l *ffmpegLog) lastLines() []byte {
	lines := bytes.SplitAfter(bytes.TrimSpace(l.tail), []byte("\n"))
	return bytes.Join(lines[max(len(lines)-3, 0):], nil)
}
