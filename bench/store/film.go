package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/store"
)

// loopLength is a whole number of GOPs and of audio frames.
const loopLength = 12 * time.Second

// film is the same footage as a store and as a plain file.
type film struct {
	dir, store, plain string
	length            time.Duration
	rate              float64 // of the store, in bytes a second
}

func ffmpeg(ctx context.Context, arguments ...string) error {
	output, err := exec.CommandContext(ctx, "ffmpeg", append([]string{"-nostdin", "-v", "error"}, arguments...)...).CombinedOutput()
	if err != nil {
		return fmt.Errorf("ffmpeg: %w: %s", err, output)
	}
	return nil
}

// findFilm makes the film unless a directory has it.
func findFilm(ctx context.Context, dir string) (*film, error) {
	f := &film{dir: dir, store: filepath.Join(dir, "film.speg"), plain: filepath.Join(dir, "film.mkv"), length: time.Duration(*minutes) * time.Minute}
	info, err := os.Stat(f.store)
	if err != nil {
		if err = f.make(ctx); err == nil {
			info, err = os.Stat(f.store)
		}
	}
	if err != nil {
		return nil, err
	}
	f.rate = float64(info.Size()) / f.length.Seconds()
	return f, nil
}

func (f *film) make(ctx context.Context) error {
	if err := os.MkdirAll(f.dir, 0o750); err != nil {
		return err
	}
	loop, loops := filepath.Join(f.dir, "loop.mkv"), int(f.length/loopLength)
	input := strings.Fields("-f lavfi -i testsrc2=size=720x576:rate=25,noise=alls=6:allf=t")
	if *footage != "" {
		input = []string{"-stream_loop", "-1", "-i", *footage}
	}
	encoding := fmt.Sprintf("-f lavfi -i sine=sample_rate=48000 -map 0:v:0 -map 1:a -t %v -s 720x576 -r 25 -c:v mpeg2video -b:v 3M -g 12 -bf 2 "+
		"-c:a mp2 -b:a 128k -af asetpts=PTS+0.01/TB", loopLength.Seconds())
	if err := ffmpeg(ctx, append(append(input, strings.Fields(encoding)...), loop)...); err != nil {
		return err
	}
	if err := ffmpeg(ctx, "-stream_loop", fmt.Sprint(loops-1), "-i", loop, "-c", "copy", f.plain); err != nil {
		return err
	}
	frames, err := layer(ctx, loop)
	if err != nil {
		return err
	}
	return writeLoops(f.store, frames, loops)
}

// layer returns the layered frames of a file.
func layer(ctx context.Context, path string) (frames []packet.Frame, err error) {
	pipeline, err := gstutil.Launch(fmt.Sprintf(`spegmux name=m ! spegsink location="%s.speg"  filesrc location="%[1]s" ! matroskademux name=d `+
		"d.video_0 ! queue ! spegenc ! m.video_0  d.audio_0 ! queue ! m.audio_0", path))
	if err != nil {
		return nil, err
	}
	defer pipeline.Close()
	if err := pipeline.Run(ctx); err != nil {
		return nil, err
	}
	s, err := store.Open(ctx, path+".speg")
	if err != nil {
		return nil, err
	}
	var damage error
	err = s.Scan(ctx, func(f packet.Frame) error {
		if base := f.Base(); base != nil && base.PTS < loopLength {
			frames = append(frames, f)
		}
		return nil
	}, func(err error) { damage = err })
	return frames, errors.Join(err, damage, s.Close())
}

// writeLoops writes a store of frames that last loopLength, again and again.
func writeLoops(path string, frames []packet.Frame, loops int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := store.NewWriter(file, store.DefaultStretch)
	for range loops {
		for _, f := range frames {
			_ = w.Write(f) // Close returns the first error
			f.Base().PTS += loopLength
			f.Base().DTS += loopLength
			f.Base().Discont = false
		}
	}
	return errors.Join(w.Close(), file.Close())
}
