package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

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
	var log ffmpegLog
	ffmpeg := ffmpegCommand(append([]string{"-i", "file:" + in}, strings.Fields(transcodeOptions)...), &log)
	ffmpeg.Stdout = writer
	if err := errors.Join(ffmpeg.Start(), writer.Close()); err != nil {
		return fmt.Errorf("--transcode needs ffmpeg: install it (%w)", err)
	}
	return finishFFmpeg(ffmpeg, &log, (&packer{cmd: cmd}).pack(fmt.Sprintf("fdsrc fd=%d", reader.Fd()), out, log.share))
}

// remux has ffmpeg copy the streams that write sends to a sink element into a
// file of one of its formats.
func remux(format, out string, write func(sink string) error) error {
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE) // a write from C to an ffmpeg that has failed would end the program
	var log ffmpegLog
	ffmpeg := ffmpegCommand([]string{"-v", "error", "-i", "pipe:0", "-map", "0", "-c", "copy", "-y", "-f", format, "file:" + out}, &log)
	ffmpeg.Stdin = reader
	if err := errors.Join(ffmpeg.Start(), reader.Close()); err != nil {
		return errors.Join(fmt.Errorf("this container needs ffmpeg for these streams: install it (%w)", err), writer.Close())
	}
	return finishFFmpeg(ffmpeg, &log, errors.Join(write(fmt.Sprintf("fdsink fd=%d sync=false", writer.Fd())), writer.Close()))
}

func ffmpegCommand(arguments []string, log *ffmpegLog) *exec.Cmd {
	ffmpeg := exec.CommandContext(context.Background(), "ffmpeg", append([]string{"-nostdin", "-hide_banner"}, arguments...)...)
	ffmpeg.Stderr = log
	return ffmpeg
}

// finishFFmpeg ends ffmpeg, given how the other end of its pipe ended, and
// returns the error that is the cause.
func finishFFmpeg(ffmpeg *exec.Cmd, log *ffmpegLog, err error) error {
	if err != nil {
		// One that is failing by itself gets a moment to say why.
		defer time.AfterFunc(200*time.Millisecond, func() { _ = ffmpeg.Process.Kill() }).Stop()
	}
	if failure := ffmpeg.Wait(); failure != nil && (err == nil || ffmpeg.ProcessState.Exited()) {
		return errors.Join(err, fmt.Errorf("ffmpeg failed (%w):\n%s", failure, log.lastLines()))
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
