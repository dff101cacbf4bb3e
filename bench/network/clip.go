package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

const (
	width, height = 352, 288
	framePeriod   = 40 * time.Millisecond
	// clipLength outlasts a run, even for a viewer who joins a little late.
	clipLength = runLength + 2*boundedDelay
)

// clip is the video that is sent.
type clip struct {
	path     string
	rate     float64
	pictures [][]byte // luma
}

func makeClip(ctx context.Context, path string) (*clip, error) {
	source := []string{"-f", "lavfi", "-i", fmt.Sprintf("testsrc2=size=%dx%d,noise=alls=8:allf=t", width, height)}
	if *footage != "" {
		source = []string{"-stream_loop", "-1", "-i", *footage}
	}
	encode := fmt.Sprintf("-an -s %dx%d -r %d -t %v -pix_fmt yuv420p -c:v mpeg2video -g 12 -bf 2 -qmin 1 -b:v %d -maxrate %[5]d -bufsize %d",
		width, height, time.Second/framePeriod, clipLength.Seconds(), *bitrate, *bitrate/2)
	if _, err := output(ctx, "ffmpeg", slices.Concat([]string{"-v", "error", "-y"}, source, strings.Fields(encode), []string{path})...); err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	pictures, err := decode(ctx, path)
	return &clip{path, float64(8*info.Size()) / clipLength.Seconds(), pictures}, err
}

// decode returns the luma of a file's pictures, in display order.
func decode(ctx context.Context, path string) ([][]byte, error) {
	luma, err := output(ctx, "ffmpeg", "-v", "fatal", "-max_error_rate", "1", "-i", path, "-fps_mode", "passthrough",
		"-vf", "extractplanes=y", "-s", fmt.Sprintf("%dx%d", width, height), "-f", "rawvideo", "-")
	return slices.Collect(slices.Chunk(luma, width*height)), err
}

// concealed returns the number of pictures in which the decoder finds errors.
func concealed(ctx context.Context, path string) (int, error) {
	log, err := exec.CommandContext(ctx, "ffmpeg", "-v", "repeat+info", "-max_error_rate", "1", "-i", path, "-f", "null", "-").CombinedOutput()
	return strings.Count(string(log), "] concealing "), err
}

// frame is what ffprobe tells of a decoded picture.
type frame struct {
	PTS      float64 `json:"best_effort_timestamp_time,string"`
	Position int64   `json:"pkt_pos,string"`
}

func probe(ctx context.Context, path string) ([]frame, error) {
	text, err := output(ctx, "ffprobe", "-v", "fatal", "-show_frames", "-of", "json", path)
	if err != nil {
		return nil, err
	}
	var file struct{ Frames []frame }
	err = json.Unmarshal(text, &file)
	return file.Frames, err
}
