package main

import (
	"context"
	"fmt"
	"time"
)

// instant chooses the picture that is compared: the one that stock RTP shows then.
const instant = 10 * time.Second

// drawComparison writes what two viewers have on screen at one instant, side by side.
func drawComparison(ctx context.Context, stock, ours *trial, path string) error {
	const palette = "split[a][b];[a]palettegen[colours];[b][colours]paletteuse=dither=none"
	left := stock.seen.onScreen(instant)
	graph := fmt.Sprintf("[0]%s[left];[1]%s[right];[left][right]hstack,%s",
		panel(left, "Stock RTP, link at half rate"), panel(ours.seen.onScreen(left.at), "gst-speg, the same link"), palette)
	_, err := output(ctx, "ffmpeg", "-v", "fatal", "-y", "-max_error_rate", "1", "-i", stock.recording, "-i", ours.recording,
		"-filter_complex", graph, "-frames:v", "1", path)
	return err
}

func (s *score) onScreen(at time.Duration) (latest picture) {
	for _, p := range s.pictures {
		if p.at <= at {
			latest = p
		}
	}
	return latest
}

// panel returns the filters that pick a picture and put a label above it.
func panel(p picture, label string) string {
	return fmt.Sprintf("select='eq(n,%d)',setpts=0,format=rgb24,pad=iw+8:ih+36:4:32:white,drawtext=text='%s':fontsize=18:x=(w-tw)/2:y=8", p.index, label)
}
