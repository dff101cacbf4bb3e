package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
)

// score is how a stream's luma compares with the source's.
type score struct {
	// Size is a share of the source's.
	Size   float64
	Frames int
	// PSNR is that of the mean squared error, which frames that came through
	// whole cannot inflate. Worst is the PSNR of the worst frame.
	PSNR, Worst, SSIM float64
}

// toward returns the score a share of the way to another.
func (s score) toward(other score, share float64) score {
	s.Size += share * (other.Size - s.Size)
	s.PSNR += share * (other.PSNR - s.PSNR)
	s.Worst += share * (other.Worst - s.Worst)
	s.SSIM += share * (other.SSIM - s.SSIM)
	s.Frames = other.Frames
	return s
}

var (
	frameError = regexp.MustCompile(`mse_y:(\S+)`)
	meanPSNR   = regexp.MustCompile(`PSNR y:(\S+)`)
	meanSSIM   = regexp.MustCompile(`SSIM Y:(\S+)`)
)

// score compares a stream with the source, picture by picture, and takes its
// size from another file.
func (c *clip) score(stream, sized string) (s score, err error) {
	frames, summary, err := c.command("", "ffmpeg -nostats -threads 1 -f mpegvideo -i %s -threads 1 -f mpegvideo -i source.mpv -lavfi "+
		"[0]settb=1,setpts=N[a];[1]settb=1,setpts=N,split[b][c];[a][b]psnr=f=-:shortest=1[d];[d][c]ssim=shortest=1 -fps_mode passthrough -f null -", stream)
	if err != nil {
		return s, err
	}
	var worst float64
	for _, match := range frameError.FindAllStringSubmatch(frames, -1) {
		mse, err := strconv.ParseFloat(match[1], 64)
		if err != nil {
			return s, err
		}
		s.Frames, worst = s.Frames+1, max(worst, mse)
	}
	s.Worst = 10 * math.Log10(255*255/worst)
	var errs [3]error
	s.PSNR, errs[0] = find(meanPSNR, summary)
	s.SSIM, errs[1] = find(meanSSIM, summary)
	s.Size, errs[2] = c.sizeOf(sized)
	s.Size /= c.size
	return s, errors.Join(errs[:]...)
}

func find(pattern *regexp.Regexp, text string) (float64, error) {
	match := pattern.FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("ffmpeg printed no %q:\n%s", pattern, text)
	}
	return strconv.ParseFloat(match[1], 64)
}
