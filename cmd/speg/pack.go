package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/go-gst/go-gst/gst"
	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/store"
)

func init() { subcommands = append(subcommands, newPackCommand) }

// The branches from a demuxer to spegmux. One thread feeds them all, so each
// queue must hold what a badly interleaved file puts before the other streams.
const (
	branchQueue = "queue max-size-buffers=0 max-size-time=0 max-size-bytes=8000000"
	// The encoder takes only the standard's frame rates unless it is told otherwise.
	transcoding = "decodebin ! videoconvert ! video/x-raw,format=I420 ! " +
		"avenc_mpeg2video pass=quant quantizer=3 gop-size=12 max-bframes=2 strict=experimental ! spegenc"
)

func newPackCommand() *cobra.Command {
	p := &packer{}
	var force bool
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
			p.cmd = cmd
			return writeOutput(args[1], args[0], force, func(partial string) error { return p.pack(args[0], partial) })
		},
	}
	cmd.Flags().BoolVarP(&force, "force", "f", false, "replace OUT if it exists")
	cmd.Flags().BoolVar(&p.transcode, "transcode", false, "encode video that is not MPEG-1 or MPEG-2 to MPEG-2 first")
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

func (p *packer) pack(in, out string) (err error) {
	p.pipeline, err = newPipeline("filesrc name=source location=%s ! parsebin name=demux  spegmux name=mux ! spegsink location=%s stretch=%d",
		quote(in), quote(out), store.DefaultStretch)
	if err != nil {
		return err
	}
	source, sourceErr := p.pipeline.GetElementByName("source")
	demux, demuxErr := p.pipeline.GetElementByName("demux")
	p.mux, err = p.pipeline.GetElementByName("mux")
	if err := errors.Join(sourceErr, demuxErr, err); err != nil {
		return err
	}
	// mpegvideoparse would discard what precedes the first sequence header.
	_, continueErr := demux.Connect("autoplug-continue", func(_ *gst.Element, _ *gst.Pad, caps *gst.Caps) bool {
		return !isMPEGVideo(caps)
	})
	_, addedErr := demux.Connect("pad-added", func(_ *gst.Element, pad *gst.Pad) { p.check(p.link(pad)) })
	_, doneErr := demux.Connect("no-more-pads", func(*gst.Element) { p.check(p.needVideo()) })
	if err := errors.Join(continueErr, addedErr, doneErr); err != nil {
		return err
	}
	bar := newProgress(p.cmd, "packing")
	defer bar.finish()
	err = runPipeline(p.cmd, p.pipeline, func() { bar.set(shareRead(source)) })
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.err != nil {
		err = p.err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", in, err)
	}
	return nil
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
		branch = transcoding
	case !slices.Contains([]string{"video/x-h264", "video/x-h265"}, format):
		return fmt.Errorf("its video is %s, which cannot be layered: give --transcode to encode it to MPEG-2 first", codecName(caps))
	}
	if template == "video_%u" {
		p.mu.Lock()
		p.videos++
		p.mu.Unlock()
	}
	return p.addBranch(pad, branch, template)
}

func codecName(caps *gst.Caps) string {
	if name := caps.GetStructureAt(0).Name(); name != "video/mpeg" {
		return name
	}
	return "MPEG-4 Part 2"
}

func (p *packer) addBranch(pad *gst.Pad, branch, template string) error {
	bin, err := gst.NewBinFromString(branchQueue+" name=first ! "+branch+" name=last", false)
	if err != nil {
		return err
	}
	for element, side := range map[string]string{"first": "sink", "last": "src"} {
		end, err := bin.GetElementByName(element)
		if err != nil {
			return err
		}
		bin.AddPad(gst.NewGhostPad(side, end.GetStaticPad(side)).Pad)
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
