package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// Footage is encoded as standard-definition broadcasts are: 4 Mbit/s for 576
// lines at 25 frames a second is 0.39 bits a pixel.
const (
	broadcastWidth        = 720
	broadcastBitsPerPixel = 0.39
	broadcastGOP          = 12
)

// clip is an MPEG-1/2 elementary stream, with a folder for what is made from it.
type clip struct {
	name, folder string
	codec        string
	// fraction is the frame rate as ffmpeg writes it, and rate its value.
	fraction      string
	rate          float64
	width, height int
	frames        int
	gop, bFrames  int
	size          float64
}

func (c *clip) path(name string) string { return filepath.Join(c.folder, name) }

// command runs a program in the clip's folder. Each word of line is an
// argument, and the word FILE stands for file.
func (c *clip) command(file, line string, values ...any) (stdout, stderr string, err error) {
	words := strings.Fields(fmt.Sprintf(line, values...))
	for i, word := range words {
		if word == "FILE" {
			words[i] = file
		}
	}
	var out, errOut bytes.Buffer
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = c.folder, &out, &errOut
	if err := cmd.Run(); err != nil {
		return "", "", fmt.Errorf("%s: %w\n%s", strings.Join(words, " "), err, &errOut)
	}
	return out.String(), errOut.String(), nil
}

func (c *clip) run(file, line string, values ...any) error {
	_, _, err := c.command(file, line, values...)
	return err
}

func openClip(file, folder string) (*clip, error) {
	c := &clip{name: filepath.Base(file), folder: folder}
	file, err := filepath.Abs(file)
	if err = errors.Join(err, os.MkdirAll(folder, 0o750)); err != nil {
		return nil, err
	}
	if _, err := os.Stat(c.path("source.mpv")); err != nil {
		if err := c.makeSource(file); err != nil {
			return nil, err
		}
	}
	if c.size, err = c.sizeOf("source.mpv"); err != nil {
		return nil, err
	}
	if err := c.probe("source.mpv"); err != nil {
		return nil, err
	}
	return c, c.launch("filesrc location=source.mpv ! spegenc ! filesink location=layered")
}

func (c *clip) launch(pipeline string, values ...any) error {
	return c.run("", "gst-launch-1.0 -q "+pipeline, values...)
}

func (c *clip) sizeOf(name string) (float64, error) {
	info, err := os.Stat(c.path(name))
	if err != nil {
		return 0, err
	}
	return float64(info.Size()), nil
}

func (c *clip) makeSource(file string) error {
	err := c.probe(file)
	switch {
	case err != nil:
	case c.codec == "mpeg1video" || c.codec == "mpeg2video":
		err = c.run(file, "ffmpeg -v error -y -i FILE -map 0:v:0 -c copy -f %s partial", c.codec)
	default:
		width := min(c.width, broadcastWidth)
		height := c.height * width / c.width &^ 1
		c.codec, c.gop, c.bFrames = "mpeg2video", broadcastGOP, 2
		err = c.encode(file, fmt.Sprintf("-vf scale=%d:%d", width, height), broadcastBitsPerPixel*float64(width*height)*c.rate, "partial")
	}
	if err != nil {
		return err
	}
	return os.Rename(c.path("partial"), c.path("source.mpv"))
}

// encode runs both passes with the clip's codec and GOP.
func (c *clip) encode(file, options string, bitrate float64, output string) error {
	for pass := 1; pass <= 2; pass++ {
		err := c.run(file, "ffmpeg -v error -y -i FILE -map 0:v:0 -fps_mode passthrough %s -threads 1 -c:v %s -r %s -g %d -bf %d -b:v %.0f -pass %d -f %[2]s %[8]s",
			options, c.codec, c.fraction, c.gop, c.bFrames, bitrate, pass, output)
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *clip) probe(file string) error {
	text, _, err := c.command(file, "ffprobe -v error -select_streams v:0 -show_entries stream=codec_name,width,height,r_frame_rate:frame=pict_type -of json FILE")
	if err != nil {
		return err
	}
	var probed struct {
		Streams []struct {
			Codec         string `json:"codec_name"`
			Rate          string `json:"r_frame_rate"`
			Width, Height int
		}
		Frames []struct {
			Type string `json:"pict_type"`
		}
	}
	if err := json.Unmarshal([]byte(text), &probed); err != nil {
		return err
	}
	if len(probed.Streams) == 0 {
		return fmt.Errorf("%s has no video", file)
	}
	s := probed.Streams[0]
	var num, den float64
	if _, err := fmt.Sscanf(s.Rate, "%g/%g", &num, &den); err != nil {
		return fmt.Errorf("frame rate of %s: %w", file, err)
	}
	c.codec, c.fraction, c.rate, c.width, c.height = s.Codec, s.Rate, num/den, s.Width, s.Height
	c.frames, c.gop, c.bFrames = len(probed.Frames), 1, 0
	sinceKey, run := 0, 0
	for _, f := range probed.Frames {
		if sinceKey, run = sinceKey+1, run+1; f.Type == "I" {
			sinceKey = 1
		}
		if f.Type != "B" {
			run = 0
		}
		c.gop, c.bFrames = max(c.gop, sinceKey), max(c.bFrames, run)
	}
	return nil
}

func (c *clip) bitrate(share float64) float64 { return share * c.size * 8 * c.rate / float64(c.frames) }

// drop cuts the clip with the real elements. Its size is that of the packets.
func (c *clip) drop(order string, share float64) (score, error) {
	name := fmt.Sprintf("%s-%.0f.mpv", order, 100*share)
	err := c.launch("filesrc location=layered ! qosmap policy=keep-motion order=%s ! ppdrop bitrate=%.0f ! tee name=t "+
		"! queue ! filesink location=wire t. ! queue ! spegdec ! filesink location=%s", order, c.bitrate(share), name)
	if err != nil {
		return score{}, err
	}
	return c.score(name, "wire")
}

// reencode returns the score of a re-encode of exactly the given size. Since
// ffmpeg only comes near a size, it steps through a ladder of them, and
// interpolates between the two that lie on either side.
func (c *clip) reencode(share, size float64) (score, error) {
	const ratio, maxSteps = 1.08, 8
	share *= math.Sqrt(ratio)
	last, err := c.encoded(share)
	for i := 0; err != nil && i < maxSteps; i++ { // ffmpeg refuses a rate that is too low
		share *= ratio
		last, err = c.encoded(share)
	}
	if err != nil {
		return last, err
	}
	step := ratio
	if last.Size > size {
		step = 1 / ratio
	}
	for range maxSteps {
		share *= step
		next, err := c.encoded(share)
		if err != nil {
			break
		}
		if (next.Size > size) != (last.Size > size) {
			return last.toward(next, (size-last.Size)/(next.Size-last.Size)), nil
		}
		last = next
	}
	log.Printf("%s: ffmpeg comes no nearer to %.0f%% than %.0f%%, which stands in", c.name, 100*size, 100*last.Size)
	return last, nil
}

func (c *clip) encoded(share float64) (s score, err error) {
	name := "encoded-" + strconv.Itoa(int(1000*share))
	if text, err := os.ReadFile(c.path(name + ".json")); err == nil {
		return s, json.Unmarshal(text, &s)
	}
	// Without quantiser 1 (a lambda of 118), easy clips could not use all their bytes.
	if err := c.encode("source.mpv", "-qmin 1 -lmin 118", c.bitrate(share), name+".mpv"); err != nil {
		return s, err
	}
	if s, err = c.score(name+".mpv", name+".mpv"); err != nil {
		return s, err
	}
	text, err := json.Marshal(s)
	return s, errors.Join(err, os.WriteFile(c.path(name+".json"), text, 0o600))
}
