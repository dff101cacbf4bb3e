package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/go-gst/go-gst/gst"
	"github.com/go-gst/go-gst/gst/app"
	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/profile"
)

// The shares of a sweep's work that are done after its first two steps.
const mappedShare, thinnedShare = 0.05, 0.45

var decoders = map[packet.Codec]string{
	packet.MPEG1: "avdec_mpeg2video", packet.MPEG2: "avdec_mpeg2video", packet.H264: "avdec_h264", packet.H265: "avdec_h265",
}

// sweeper measures a clip at every threshold, on the real elements.
type sweeper struct {
	profile.Sweep
	// busy is qosmap's mean view of the clip.
	busy float64

	cmd      *cobra.Command
	progress progress
	folder   string
}

func (s *sweeper) sweep(file, settings string, limit time.Duration) (err error) {
	if s.folder, err = os.MkdirTemp("", "speg-profile"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(s.folder)) }()
	s.progress = newProgress(s.cmd, "profiling")
	defer s.progress.finish()

	if err := s.mapFile(file, settings, limit); err != nil {
		return err
	}
	for threshold := range profile.Thresholds {
		s.progress.set(mappedShare + (thinnedShare-mappedShare)*float64(threshold)/profile.Thresholds)
		if err := s.thin(threshold); err != nil {
			return err
		}
		if s.Tallies[0].Duration <= 0 {
			return fmt.Errorf("%s has no picture that can be decoded", file)
		}
		if err := s.timeDecoding(threshold); err != nil {
			return err
		}
	}
	return s.comparePictures()
}

func (s *sweeper) mapped() string { return filepath.Join(s.folder, "mapped") }

func (s *sweeper) thinned(threshold int) string {
	return filepath.Join(s.folder, strconv.Itoa(threshold))
}

func (s *sweeper) play(format string, args ...any) error {
	pipeline, err := newPipeline(format, args...)
	if err != nil {
		return err
	}
	return runPipeline(s.cmd, pipeline, nil)
}

// mapFile saves the first stretch of a file's video, layered and mapped.
func (s *sweeper) mapFile(file, settings string, limit time.Duration) error {
	pipeline, err := newPipeline("filesrc location=%s ! parsebin ! spegenc ! qosmap name=map %s ! %s", quote(file), settings, appSink(0))
	if err != nil {
		return err
	}
	qosmap, err := pipeline.GetElementByName("map")
	if err != nil {
		return err
	}
	out, err := os.Create(s.mapped())
	if err != nil {
		return err
	}
	var length time.Duration
	var writeErr error
	err = s.pullFrom(pipeline, 1, func(sinks []*app.Sink) {
		enough := false
		save := func(_ *gst.Sample, _ time.Duration, data []byte) {
			if p, _, err := packet.Parse(data); err == nil && p.Kind == packet.Base && !p.Orphan {
				if enough = limit > 0 && length+p.Duration/2 > limit && length > 0; enough {
					return
				}
				length += p.Duration
			}
			_, writeErr = out.Write(data)
		}
		for more := true; more && !enough && writeErr == nil; {
			more = pull(sinks[0], save)
		}
		stats, _ := qosmap.GetProperty("stats")
		if stats, ok := stats.(*gst.Structure); ok {
			busy, _ := stats.GetValue("mean-busy")
			s.busy, _ = busy.(float64)
		}
	})
	if err != nil && length == 0 {
		err = fmt.Errorf("found no MPEG-1, MPEG-2, H.264 or H.265 video in %s (%w)", file, err)
	}
	return errors.Join(err, writeErr, out.Close())
}

func (s *sweeper) thin(threshold int) error {
	err := s.play("filesrc location=%s ! ppdrop threshold=%d ! filesink location=%s", quote(s.mapped()), threshold, quote(s.thinned(threshold)))
	if err != nil {
		return err
	}
	in, err := os.Open(s.thinned(threshold))
	if err != nil {
		return err
	}
	s.Tallies[threshold], err = profile.Count(in)
	return errors.Join(err, in.Close())
}

func (s *sweeper) decoding(threshold int) string {
	return fmt.Sprintf("filesrc location=%s blocksize=65536 ! spegdec ! %s max-threads=1", quote(s.thinned(threshold)), decoders[s.Tallies[0].Codec])
}

// timeDecoding takes the best of a few runs, where runs are short enough to be noisy.
func (s *sweeper) timeDecoding(threshold int) error {
	const maxRuns, enough = 3, 500 * time.Millisecond
	if len(s.Tallies[threshold].Detail) == 0 {
		return nil
	}
	var runs []time.Duration
	for total := time.Duration(0); len(runs) < maxRuns && total < enough; total += runs[len(runs)-1] {
		// Building the pipeline loads plugins, so it is not timed.
		pipeline, err := newPipeline("%s ! fakesink", s.decoding(threshold))
		if err != nil {
			return err
		}
		before := cpuTime()
		if err := runPipeline(s.cmd, pipeline, nil); err != nil {
			return err
		}
		runs = append(runs, cpuTime()-before)
	}
	s.CPU[threshold] = slices.Min(runs)
	return nil
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	// It fails only for an unknown process or a bad address.
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// comparePictures decodes all thresholds side by side, so that no decoded
// frame has to be stored.
func (s *sweeper) comparePictures() error {
	var branches []string
	for threshold, tally := range s.Tallies {
		// Frames only get fewer, so the branches keep their thresholds' numbers.
		if len(tally.Detail) > 0 {
			branches = append(branches, s.decoding(threshold)+" ! videoconvert ! video/x-raw,format={I420,Y42B,Y444} ! "+appSink(threshold))
		}
	}
	pipeline, err := newPipeline("%s", strings.Join(branches, " "))
	if err != nil {
		return err
	}
	return s.pullFrom(pipeline, len(branches), func(sinks []*app.Sink) {
		for i, sink := range sinks {
			s.Meters[i].Next = func(frame *profile.Luma) bool { return pullLuma(sink, frame) }
		}
		var full profile.Luma
		for done := 0; pullLuma(sinks[0], &full); done++ {
			for i := 1; i < len(sinks); i++ {
				s.Meters[i].Compare(&full)
			}
			s.progress.set(thinnedShare + (1-thinnedShare)*float64(done)/float64(len(s.Tallies[0].Detail)))
		}
	})
}

func appSink(index int) string {
	return fmt.Sprintf("appsink name=sink%d sync=false async=false max-buffers=2 enable-last-sample=false", index)
}

// pullFrom plays a pipeline until consume, which reads from its appSinks, returns.
func (s *sweeper) pullFrom(pipeline *gst.Pipeline, count int, consume func([]*app.Sink)) error {
	var sinks []*app.Sink
	for i := range count {
		sink, err := pipeline.GetElementByName("sink" + strconv.Itoa(i))
		if err != nil {
			return err
		}
		sinks = append(sinks, app.SinkFromElement(sink))
	}
	// A sink that is not started has nothing to wait for. If this fails, so does
	// runPipeline, which says why.
	_ = pipeline.SetState(gst.StatePaused)
	done := make(chan struct{})
	go func() {
		defer close(done)
		consume(sinks)
		pipeline.GetPipelineBus().Post(gst.NewEOSMessage(pipeline))
	}()
	defer func() { <-done }()
	return runPipeline(s.cmd, pipeline, nil)
}

// pull lends a sink's next buffer to use, and reports whether there was one.
// It releases the buffer itself: Go's collector does not feel C memory.
func pull(sink *app.Sink, use func(sample *gst.Sample, pts time.Duration, data []byte)) bool {
	sample := sink.PullSample()
	if sample == nil {
		return false
	}
	buffer := sample.GetBuffer()
	runtime.SetFinalizer(sample, nil)
	runtime.SetFinalizer(buffer, nil)
	defer sample.Unref()
	defer buffer.Unref()
	defer buffer.Unmap()
	use(sample, time.Duration(buffer.PresentationTimestamp()), buffer.Map(gst.MapRead).Bytes())
	return true
}

func pullLuma(sink *app.Sink, frame *profile.Luma) bool {
	return pull(sink, func(sample *gst.Sample, pts time.Duration, data []byte) {
		caps := sample.GetCaps()
		defer runtime.KeepAlive(caps)
		dimension := func(name string) int {
			value, _ := caps.GetStructureAt(0).GetValue(name)
			size, _ := value.(int)
			return size
		}
		frame.PTS, frame.Width, frame.Height = pts, dimension("width"), dimension("height")
		// GStreamer pads the rows of these formats to four bytes.
		frame.Stride = (frame.Width + 3) &^ 3
		frame.Samples = append(frame.Samples[:0], data[:frame.Stride*frame.Height]...)
	})
}
