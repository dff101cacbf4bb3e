// Package spegdec is the element that merges layered packets back into coded video.
//
//	gst-launch-1.0 filesrc location=in.packets ! spegdec ! avdec_mpeg2video ! videoconvert ! autovideosink
package spegdec

import (
	"math"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/h26x"
	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/mpegcodec"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/restore"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

var (
	fill = gstutil.Bool("fill", "Fill",
		"Keep the frame rate of MPEG-1 and MPEG-2 constant, with a repeat picture for each missing frame", false)
	qos = gstutil.Bool("qos", "QoS",
		"Leave out the least important packets while the sink reports that pictures are late", true)
	bitrate = gstutil.Uint64("bitrate", "Bitrate",
		"Rate of the standard stream that comes out, in bits per second, held by steering ppdrop (0 = no limit)",
		0, 0, math.MaxInt64)
	quantizer = gstutil.Uint("quantizer", "Quantizer",
		"Requantise MPEG-1 and MPEG-2 macroblocks that are finer than this quantiser scale (0 = none)",
		0, 0, mpeg.MaxQuantiser)
)

// Class is the element's type. As a converter and not a decoder, it leaves
// playbin3 room to plug one after it.
var Class = &gstutil.Class{
	Name: "spegdec", LongName: "SPEG layer merger", Classification: "Codec/Parser/Converter/Video",
	Description: "Merges the layers that arrived into a standard coded video stream",
	Rank:        gstutil.RankPrimary,
	Pads:        []gstutil.PadTemplate{packetio.SinkTemplate, gstutil.SrcTemplate(coded.OutputCaps + "; " + coded.MixedVideo)},
	Properties:  []gstutil.Property{fill, qos, bitrate, quantizer, coded.Threads},
	Stats: "frames (merged), whole-frames (of those, with every layer), layers (in all those frames), " +
		"repeats (made up for missing frames), withheld (frames that came without their references), " +
		"shed-packets, shed-frames (left out for a late sink), cutoff (lowest priority in use, 0 to 240), " +
		"bytes-in, bytes-out, skipped-bytes (of no intact packet)",
	New: newDecoder,
}

type decoder struct {
	*gstutil.Element
	in  *packetio.Input
	src *gstutil.Pad

	state // belongs to the streaming thread

	mu      sync.Mutex // guards the rest; nothing is called with it held
	stats   restore.Stats
	shedder restore.Shedder
}

type state struct {
	restorer restore.Restorer
	mpeg     *mpegcodec.Merger // the restorer's merger, if the stream is MPEG
	governor restore.Governor
	pictures []codec.Picture

	description packet.Description // that the caps were made from
	mixed       bool               // the codec changes from clip to clip
	early       []*gstutil.Event   // that wait for the caps
	flowing     bool               // a buffer has gone out since the start or a flush
	position    time.Duration
	warned      bool
}

func newDecoder(e *gstutil.Element) gstutil.Impl {
	d := &decoder{Element: e}
	d.in = packetio.NewInput(e, packetio.InputFuncs{Packet: d.packet, Keep: true, Drain: d.drain, Reset: d.reset, Event: d.sinkEvent})
	d.src = e.StaticPad("src", gstutil.PadFuncs{Event: d.srcEvent, Query: d.in.SrcQuery, FixedCaps: true})
	return d
}

func (d *decoder) Start() error {
	// The output is parsed. A parser would hold each picture back until the next, and
	// in reverse would part an open GOP from the pictures that it needs.
	d.SkipParsersAfter()
	d.restorer.NewMerger, d.restorer.Cutoff = d.newMerger, d.cutoff
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stats = restore.Stats{}
	return nil
}

func (d *decoder) Stop() {
	for _, event := range d.early {
		event.Unref()
	}
	d.state = state{}
}

func (d *decoder) reset() {
	d.restorer.Reset()
	d.flowing = false
	d.mu.Lock()
	defer d.mu.Unlock()
	d.shedder = restore.Shedder{}
}

func (d *decoder) Stats() gstutil.Fields {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := &d.stats
	return gstutil.Fields{
		"frames": s.Frames, "whole-frames": s.WholeFrames, "layers": s.Layers, "repeats": s.Repeats, "withheld": s.Withheld,
		"shed-packets": s.ShedPackets, "shed-frames": s.ShedFrames, "cutoff": uint(d.shedder.Cutoff()),
		"bytes-in": s.BytesIn, "bytes-out": s.BytesOut, "skipped-bytes": d.in.Skipped(),
	}
}

func (d *decoder) newMerger(kind packet.Codec) codec.Merger {
	if d.mpeg = nil; kind == packet.H264 || kind == packet.H265 {
		return new(h26x.Merger)
	}
	d.mpeg = new(mpegcodec.Merger)
	d.configure()
	return d.mpeg
}

// configure hands on the settings, which can change between any two packets.
func (d *decoder) configure() {
	if d.mpeg != nil {
		d.mpeg.Options = mpegcodec.MergeOptions{
			Fill: fill.Get(d.Element), Threads: int(coded.Threads.Get(d.Element)),
			Options: layer.Options{Compact: bitrate.Get(d.Element) > 0, Quantiser: uint8(quantizer.Get(d.Element))},
		}
	}
}

// epoch is the origin of the steady clock that the shedder reads.
var epoch = time.Now()

func (d *decoder) cutoff(f *packet.Frame) packet.Priority {
	segment, enabled := d.in.Segment(), qos.Get(d.Element)
	d.mu.Lock()
	defer d.mu.Unlock()
	if !enabled {
		d.shedder = restore.Shedder{}
	}
	return d.shedder.Decide(f, segment.RunningTime(f.Base().PTS), time.Since(epoch))
}

func (d *decoder) packet(p packet.Packet) gstutil.Flow {
	d.configure()
	d.restorer.Overlap = d.in.Saved()
	return d.push(d.restorer.Push(d.pictures[:0], p))
}

func (d *decoder) drain() gstutil.Flow { return d.push(d.restorer.Drain(d.pictures[:0])) }

// push sends what the restorer returned.
func (d *decoder) push(pictures []codec.Picture, err error) gstutil.Flow {
	d.pictures = pictures
	defer clear(pictures)
	if err != nil && !d.warned {
		d.warned = true
		d.Warn(gstutil.ErrDecode, "a frame is left out, with those that depend on it (%v): check that spegenc made this stream", err)
	}
	d.publish()
	var elapsed time.Duration
	for i := range pictures {
		if flow := d.pushPicture(&pictures[i]); flow != gstutil.FlowOK {
			return flow
		}
		elapsed += max(pictures[i].Duration, 0)
	}
	if len(pictures) > 0 {
		d.steer(elapsed)
	}
	return gstutil.FlowOK
}

// publish makes the counts visible, and tells the application of shed frames.
func (d *decoder) publish() {
	stats := d.restorer.Stats
	d.mu.Lock()
	shed := stats.ShedFrames > d.stats.ShedFrames
	d.stats = stats
	d.mu.Unlock()
	if segment := d.in.Segment(); shed {
		d.PostQoS(gstutil.QoSReport{
			RunningTime: segment.RunningTime(d.position), StreamTime: segment.StreamTime(d.position),
			Timestamp: d.position, Duration: gstutil.None, Processed: stats.Frames, Dropped: stats.ShedFrames,
		})
	}
}

// steer tells ppdrop the packet rate that makes the output meet bitrate.
func (d *decoder) steer(elapsed time.Duration) {
	if rate, changed := d.governor.Update(d.restorer.Stats, elapsed, bitrate.Get(d.Element)); changed {
		d.in.Pad.PushEvent(gstutil.NewCustomEvent(gstutil.EventCustomUpstream,
			gstutil.Structure{Name: "speg-bitrate", Fields: gstutil.Fields{"bitrate": rate}}))
	}
}

func (d *decoder) pushPicture(p *codec.Picture) gstutil.Flow {
	if p.Data == nil {
		// A sink would preroll on a gap before the segment, and in reverse a gap
		// would overtake the pictures that the decoder gathers.
		if s := d.in.Segment(); d.flowing && s.Rate > 0 && s.RunningTime(p.PTS) != gstutil.None {
			d.src.PushEvent(gstutil.NewGapEvent(p.PTS, p.Duration))
		}
		return gstutil.FlowOK
	}
	if *p.Description != d.description {
		if flow := d.setCaps(p.Description); flow != gstutil.FlowOK {
			return flow
		}
	}
	p.Discont = p.Discont || !d.flowing
	d.flowing, d.position = true, max(p.PTS, 0)
	return d.src.Push(coded.Buffer(p))
}
