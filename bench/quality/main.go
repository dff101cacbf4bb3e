// Command quality compares dropping packets with re-encoding.
//
//	GST_PLUGIN_PATH=build go run ./bench/quality [-cache DIR] FILE...
//
// MPEG-1/2 video is used as it is; other footage is first encoded to MPEG-2 as
// for broadcast. Each clip is cut to 75% and 50% of its size by the real
// elements, in both orders, and by a two-pass ffmpeg encode. All pictures are
// compared with the source's own decode. The exit code is 1 if a target is missed.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"text/tabwriter"
)

// target is how many dB the default order should be ahead, at a share of the source's size.
type target struct{ share, overEncode, overEven float64 }

var targets = []target{{0.75, 0, 2}, {0.5, -1, 1}}

var errMissed = errors.New("a target was missed")

func main() {
	log.SetFlags(0)
	cache := flag.String("cache", "", "keep ffmpeg's work in this `folder` for the next run")
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("usage: quality [-cache DIR] FILE...")
	}
	if err := run(*cache, flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(cache string, files []string) (err error) {
	if cache == "" {
		if cache, err = os.MkdirTemp("", "speg-quality"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(cache)) }()
	}
	var clips []*clip
	for _, file := range files {
		c, err := openClip(file, filepath.Join(cache, filepath.Base(file)))
		if err != nil {
			return err
		}
		clips = append(clips, c)
	}
	var missed error
	for _, t := range targets {
		met, err := compare(clips, t)
		if err != nil {
			return err
		}
		if !met {
			missed = errMissed
		}
	}
	return missed
}

// row is one clip's results: by distortion, evenly, and re-encoded.
type row [3]score

func (c *clip) row(share float64) (r row, err error) {
	if r[0], err = c.drop("distortion", share); err != nil || r[0].Frames < c.frames {
		return r, err
	}
	if r[1], err = c.drop("even", share); err != nil {
		return r, err
	}
	r[2], err = c.reencode(share, r[0].Size)
	return r, err
}

func (r row) String() (text string) {
	for _, s := range r {
		text += fmt.Sprintf("%.1f%%\t%.2f\t%.4f\t%.2f\t", 100*s.Size, s.PSNR, s.SSIM, s.Worst)
	}
	return text
}

// compare prints the table for one target, and reports whether it is met.
func compare(clips []*clip, t target) (bool, error) {
	const columns = "size\tPSNR\tSSIM\tworst\t"
	table := fmt.Sprintf("%.0f%% of the source\tdistortion\t\t\t\teven\t\t\t\tre-encoded\t\t\t\t\n\t%s%[2]s%[2]s\n", 100*t.share, columns)
	var mean row
	var notes string
	count := 0
	for _, c := range clips {
		r, err := c.row(t.share)
		if err != nil {
			return false, fmt.Errorf("%s: %w", c.name, err)
		}
		if math.IsInf(max(r[0].PSNR, r[1].PSNR), 1) {
			notes += fmt.Sprintf("left out: %s loses nothing\n", c.name)
			continue
		}
		if frames := min(r[0].Frames, r[1].Frames); frames < c.frames {
			notes += fmt.Sprintf("left out: %s loses frames (%d of %d by distortion)\n", c.name, c.frames-r[0].Frames, c.frames)
			continue
		}
		table += fmt.Sprintf("%s\t%v\n", c.name, r)
		count++
		for i := range mean {
			mean[i] = mean[i].toward(r[i], 1/float64(count))
		}
	}
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	_, err := fmt.Fprintf(w, "%smean\t%v\n%s", table, mean, notes)
	err = errors.Join(err, w.Flush())
	overEncode, overEven := mean[0].PSNR-mean[2].PSNR, mean[0].PSNR-mean[1].PSNR
	fmt.Printf("against re-encoding %+.2f dB (target %+.0f), against order=even %+.2f dB (target %+.0f)\n\n",
		overEncode, t.overEncode, overEven, t.overEven)
	return count > 0 && overEncode >= t.overEncode && overEven >= t.overEven, err
}
