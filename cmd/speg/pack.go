package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-gst/go-gst/gst"
	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/store"
)

func init() { subcommands = append(subcommands, newPackCommand) }

// branchQueue starts each branch between a demuxer and a muxer. One thread feeds
// them all, so it holds what a badly interleaved file puts before the other streams.
const branchQueue = "queue max-size-buffers=0 max-size-time=0 max-size-bytes=8000000"

// leastHidden is more than timestamps are rounded by, and less than a picture lasts.
const leastHidden = 5 * time.Millisecond

var errTranscode = errors.New("the video has to be transcoded")

func newPackCommand() *cobra.Command {
	var force, transcode bool
	cmd := &cobra.Command{
		Use:   "pack IN OUT.speg",
		Short: "Make a store of a video file",
		Long: `Make a store of the video and audio in any file that GStreamer can demux.

MPEG-1, MPEG-2, H.264 and H.265 video is stored as it is. OUT appears only once
it is whole.`,
		Example: "  speg pack film.mpg film.speg\n  speg pack --transcode talk.webm talk.speg",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if _, err := os.Stat(args[0]); err != nil {
				return fmt.Errorf("cannot read %s: %w", args[0], errors.Unwrap(err))
			}
			return writeOutput(args[1], args[0], force, func(partial string) error {
				p := &packer{cmd: cmd, transcode: transcode}
				err := p.pack("filesrc location="+quote(args[0]), partial, shareRead)
				if errors.Is(err, errTranscode) {
					err = packTranscoded(cmd, args[0], partial)
				}
				if err != nil {
					// What spegsink says of a partial file does not hold for one that is removed.
					cause, _, _ := strings.Cut(strings.ReplaceAll(err.Error(), partial, args[1]), ": the store ends at")
					return fmt.Errorf("%s: %s", args[0], cause)
				}
				return nil
			})
		},
	}
	cmd.Flags().BoolVarP(&force, "force", "f", false, "replace OUT if it exists")
	cmd.Flags().BoolVar(&transcode, "transcode", false, "encode video that is not MPEG-1 or MPEG-2 to MPEG-2 first, with ffmpeg")
	return cmd
}

// packer links each stream of a file to spegmux as the demuxer finds it.
type packer struct {
	cmd       *cobra.Command
	transcode bool
	pipeline  *gst.Pipeline
	mux       *gst.Element

	mu     sync.Mutex
	videos int
	err    error
}

// pack writes a store of what a source element reads. Progress says how far that is.
func (p *packer) pack(from, out string, progress func(source *gst.Element) float64) (err error) {
	p.pipeline, err = newPipeline("%s name=source ! parsebin name=demux  spegmux name=mux ! spegsink location=%s overwrite=true stretch=%d",
		from, quote(out), store.DefaultStretch)
	if err != nil {
		return err
	}
	source, sourceErr := p.pipeline.GetElementByName("source")
	demux, demuxErr := p.pipeline.GetElementByName("demux")
	p.mux, err = p.pipeline.GetElementByName("mux")
	if err := errors.Join(sourceErr, demuxErr, err); err != nil {
		return err
	}
	// mpegvideoparse would discard what precedes the first sequence header, and
	// MPEG-4 Part 2 needs no parsing to be refused.
	_, continueErr := demux.Connect("autoplug-continue", func(_ *gst.Element, _ *gst.Pad, caps *gst.Caps) bool {
		return !caps.CanIntersect(gst.NewCapsFromString("video/mpeg, systemstream=(boolean)false"))
	})
	_, addedErr := demux.Connect("pad-added", func(_ *gst.Element, pad *gst.Pad) { p.check(p.link(pad)) })
	_, doneErr := demux.Connect("no-more-pads", func(*gst.Element) { p.check(p.needVideo()) })
	if err := errors.Join(continueErr, addedErr, doneErr); err != nil {
		return err
	}
	bar := newProgress(p.cmd, "packing")
	defer bar.finish()
	err = runPipeline(p.cmd, p.pipeline, func() { bar.set(progress(source)) })
	if err == nil {
		err = p.needVideo() // a bare stream comes without no-more-pads
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return cmp.Or(p.err, err)
}

// check ends the pipeline with the first error.
func (p *packer) check(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil && p.err == nil {
		p.err = err
		p.pipeline.Error(err.Error(), err)
	}
}

func (p *packer) needVideo() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.videos == 0 {
		return errors.New("the file has no video")
	}
	return nil
}

func isMPEGVideo(caps *gst.Caps) bool {
	return caps.CanIntersect(gst.NewCapsFromString("video/mpeg, mpegversion=(int)[1, 2], systemstream=(boolean)false"))
}

func (p *packer) link(pad *gst.Pad) error {
	caps := pad.GetCurrentCaps()
	if caps == nil {
		caps = pad.QueryCaps(nil)
	}
	if caps.GetSize() == 0 {
		return nil
	}
	format, branch, template := caps.GetStructureAt(0).Name(), "spegenc", "video_%u"
	switch kind, _, _ := strings.Cut(format, "/"); {
	case isMPEGVideo(caps):
	case kind == "audio":
		branch, template = "identity", "audio_%u"
		if !caps.CanIntersect(p.muxAudio()) {
			return fmt.Errorf("a store cannot hold its audio, which is %s: convert or remove that first", format)
		}
	case kind != "video" && kind != "image" || format == "video/x-dvd-subpicture":
		p.cmd.PrintErrf("%s: warning: leaving out a stream of %s, which is neither video nor audio\n", p.cmd.CommandPath(), format)
		return nil
	case p.transcode:
		return errTranscode
	case !slices.Contains([]string{"video/x-h264", "video/x-h265"}, format):
		return fmt.Errorf("its video is %s, which cannot be layered: give --transcode to encode it to MPEG-2 first", codecName(caps))
	}
	if template == "video_%u" {
		p.mu.Lock()
		p.videos++
		p.mu.Unlock()
		p.warnOfHiddenStart(pad)
	}
	keepFirstSegment(pad)
	return p.addBranch(pad, branch, template)
}

// warnOfHiddenStart tells of pictures before the start that the container names,
// as a file has that was trimmed between key frames.
func (p *packer) warnOfHiddenStart(pad *gst.Pad) {
	pad.AddProbe(gst.PadProbeTypeBuffer, func(_ *gst.Pad, info *gst.PadProbeInfo) gst.PadProbeReturn {
		event, first := pad.GetStickyEvent(gst.EventTypeSegment, 0), info.GetBuffer().PresentationTimestamp().AsDuration()
		if event == nil || first == nil || event.ParseSegment().GetFormat() != gst.FormatTime {
			return gst.PadProbeRemove
		}
		if hidden := time.Duration(event.ParseSegment().GetStart()) - *first; hidden >= leastHidden {
			p.cmd.PrintErrf("%s: warning: the file hides its first %.3f s, which the store shows: to skip them, play it with #t=%.3[2]f\n",
				p.cmd.CommandPath(), hidden.Truncate(time.Millisecond).Seconds())
		}
		return gst.PadProbeRemove
	})
}

// keepFirstSegment drops segments that begin at the same running time as the
// first. Matroskademux sends one when the audio starts before the first picture,
// which would move all the others away from that picture.
func keepFirstSegment(pad *gst.Pad) {
	var base, start uint64
	seen := false
	pad.AddProbe(gst.PadProbeTypeEventDownstream, func(_ *gst.Pad, info *gst.PadProbeInfo) gst.PadProbeReturn {
		if event := info.GetEvent(); event != nil && event.Type() == gst.EventTypeSegment {
			next := event.ParseSegment()
			if seen && next.GetBase() == base && next.GetStart() != start {
				return gst.PadProbeDrop
			}
			base, start, seen = next.GetBase(), next.GetStart(), true
		}
		return gst.PadProbeOK
	})
}

func codecName(caps *gst.Caps) string {
	if name := caps.GetStructureAt(0).Name(); name != "video/mpeg" {
		return name
	}
	return "MPEG-4 Part 2"
}

func (p *packer) addBranch(pad *gst.Pad, branch, template string) error {
	bin, err := gst.NewBinFromString(branchQueue+" ! "+branch, true)
	if err != nil {
		return err
	}
	if err := p.pipeline.Add(bin.Element); err != nil {
		return err
	}
	input := p.mux.GetRequestPad(template)
	if input == nil {
		return errors.New("the file has more streams than a store can hold")
	}
	if bin.GetStaticPad("src").Link(input) != gst.PadLinkOK || !bin.SyncStateWithParent() || pad.Link(bin.GetStaticPad("sink")) != gst.PadLinkOK {
		return fmt.Errorf("cannot link its stream of %s", pad.QueryCaps(nil))
	}
	return nil
}

func (p *packer) muxAudio() *gst.Caps {
	templates := p.mux.GetPadTemplates()
	return templates[slices.IndexFunc(templates, func(t *gst.PadTemplate) bool { return t.Name() == "audio_%u" })].Caps()
}
