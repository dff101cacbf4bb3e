// Package spegdemux is the element that takes a packet stream apart into its
// video streams and its coded audio:
//
//	gst-launch-1.0 filesrc location=in.spg ! spegdemux name=d \
//	  d.video_0 ! queue ! spegdec ! decodebin ! autovideosink  d.audio_0 ! queue ! decodebin ! autoaudiosink
package spegdemux

import (
	"fmt"
	"sync/atomic"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const (
	videoTemplate = "video_%u"
	audioTemplate = "audio_%u"
)

// Class describes the element. The sink template keeps autopluggers from
// plugging it for one stream, and so after itself; linked by hand it takes any
// number. They try parsers first, spegdec among them, so it is classed as one.
var Class = &gstutil.Class{
	Name: "spegdemux", LongName: "SPEG demuxer", Classification: "Codec/Demuxer/Parser",
	Description: "Takes a packet stream apart into video streams and coded audio",
	Rank:        gstutil.RankPrimary + 1,
	Pads: []gstutil.PadTemplate{
		gstutil.SinkTemplate(packetio.AnyCaps + gstutil.Caps(fmt.Sprintf(", streams=(int)[2, %d]", packet.MaxStreams))),
		{Name: videoTemplate, Direction: gstutil.Src, Presence: gstutil.Sometimes, Caps: videoCaps},
		{Name: audioTemplate, Direction: gstutil.Src, Presence: gstutil.Sometimes, Caps: packetio.AudioCaps + "; " + coded.MixedAudio},
	},
	Stats: "streams (with a pad), packets (passed on), gaps (sent for silent streams), skipped (damaged bytes)",
	New: func(e *gstutil.Element) gstutil.Impl {
		d := &demux{Element: e}
		d.in = packetio.NewInput(e, packetio.InputFuncs{
			Packet: d.packet, Drain: d.drain, Reset: d.reset, Event: d.event, Query: d.sinkQuery,
		})
		return d
	},
}

type demux struct {
	*gstutil.Element
	in *packetio.Input

	seekSeqnum          atomic.Uint32
	pads, packets, gaps atomic.Uint64

	state
}

// state belongs to the streaming thread.
type state struct {
	// outputs has the pads in order of creation, byStream by stream number.
	outputs  []*output
	byStream [packet.MaxStreams]*output
	// named counts the pads ever made of each template.
	named map[string]int
	// survey is set while packets wait for their pads.
	survey *survey
	group  uint
	// mixed has the fields of the input's caps, which say where codecs change.
	mixed gstutil.Fields
	// segment and tags are for pads still to come.
	segment gstutil.Segment
	seqnum  uint32
	tags    *gstutil.Event
}

func (d *demux) Start() error {
	d.state = state{named: map[string]int{}, survey: &survey{}, group: gstutil.NewGroupID()}
	d.packets.Store(0)
	d.gaps.Store(0)
	return nil
}

func (d *demux) Stop() {
	for _, out := range d.outputs {
		d.RemovePad(out.pad)
	}
	d.keepTags(nil)
	d.state = state{}
	d.pads.Store(0)
}

func (d *demux) Stats() gstutil.Fields {
	return gstutil.Fields{"streams": uint(d.pads.Load()), "packets": d.packets.Load(), "gaps": d.gaps.Load(), "skipped": d.in.Skipped()}
}

func (d *demux) reset() {
	if d.survey != nil {
		d.survey = &survey{}
	}
	for _, out := range d.outputs {
		out.flow, out.flowing = gstutil.FlowOK, false
	}
}

func (d *demux) packet(p packet.Packet) gstutil.Flow {
	if out := d.byStream[p.Stream]; d.survey == nil && out != nil && p.Description != nil && !out.takes(p.Description) {
		d.Infof("stream %d changes its codec: making new pads", p.Stream)
		d.survey = &survey{}
	}
	if d.survey == nil {
		return d.route(p)
	}
	if d.survey.add(p); d.survey.complete() {
		return d.drain()
	}
	return gstutil.FlowOK
}

// drain ends a survey: it makes the pads, all at once as autopluggers need, and
// retires any old ones.
func (d *demux) drain() gstutil.Flow {
	s, old := d.survey, d.outputs
	if s == nil || !s.found() {
		return gstutil.FlowOK
	}
	if len(old) > 0 {
		d.group = gstutil.NewGroupID()
	}
	d.survey, d.outputs, d.byStream = nil, nil, [packet.MaxStreams]*output{}
	var err error
	for stream, description := range s.descriptions {
		if description != nil && err == nil {
			err = d.addOutput(uint8(stream), description)
		}
	}
	d.NoMorePads()
	for _, out := range old {
		out.pad.PushEvent(gstutil.NewEOSEvent())
		d.RemovePad(out.pad)
	}
	if err != nil {
		return d.PostError(err)
	}
	for _, p := range s.held {
		if flow := d.route(p); flow != gstutil.FlowOK {
			return flow
		}
	}
	return gstutil.FlowOK
}

func (d *demux) route(p packet.Packet) gstutil.Flow {
	if d.byStream[p.Stream] == nil {
		if p.Description == nil {
			return gstutil.FlowOK
		}
		if err := d.addOutput(p.Stream, p.Description); err != nil {
			return d.PostError(err)
		}
	}
	out := d.byStream[p.Stream]
	if err := out.push(p); err != nil {
		return d.PostError(err)
	}
	d.packets.Add(1)
	if out.flow == gstutil.FlowFlushing || out.flow < gstutil.FlowEOS {
		return out.flow
	}
	d.follow(out, &p.Header)
	// One branch that wants more keeps the stream going.
	flow := gstutil.FlowNotLinked
	for _, out := range d.outputs {
		if out.flow == gstutil.FlowOK {
			return gstutil.FlowOK
		}
		flow = min(flow, out.flow)
	}
	return flow
}

func (d *demux) event(e *gstutil.Event) bool {
	switch e.Type() {
	case gstutil.EventStreamStart:
		if _, group := e.StreamStart(); group != 0 && len(d.outputs) == 0 {
			d.group = group
		}
	case gstutil.EventCaps:
		d.mixed = e.Caps().Structure().Fields
	case gstutil.EventSegment:
		d.segment, d.seqnum = e.Segment(), e.Seqnum()
		for _, out := range d.outputs {
			d.startSegment(out)
		}
	case gstutil.EventGap:
		d.forwardGap(e)
	case gstutil.EventTag:
		d.keepTags(e.Ref())
		return d.in.Pad.DefaultEvent(e) || len(d.outputs) == 0
	case gstutil.EventEOS:
		if d.survey != nil && len(d.outputs)+len(d.survey.held) == 0 {
			d.Fail(gstutil.ErrDemux, "no packet came: check that the sender is running, and its address")
		} else if len(d.outputs) == 0 {
			d.Fail(gstutil.ErrDemux, "the packet stream ended before its first key frame")
		}
		return d.in.Pad.DefaultEvent(e)
	default:
		return d.in.Pad.DefaultEvent(e) || len(d.outputs) == 0
	}
	e.Unref()
	return true
}

func (d *demux) keepTags(e *gstutil.Event) {
	if d.tags != nil {
		d.tags.Unref()
	}
	d.tags = e
}

func (d *demux) sinkQuery(q *gstutil.Query) bool {
	switch q.Type() {
	case gstutil.QueryCaps:
		q.SetCaps(packetio.AnyCaps)
	case gstutil.QueryAcceptCaps:
		q.SetAccepted(q.OfferedCaps().Intersect(packetio.AnyCaps) != "")
	case gstutil.QueryAllocation:
		return false
	default:
		return d.in.Pad.DefaultQuery(q)
	}
	return true
}

func (d *demux) srcEvent(e *gstutil.Event) bool {
	if e.Type() != gstutil.EventSeek {
		return d.in.SrcEvent(e)
	}
	// Every sink sends the same seek.
	if seqnum := e.Seqnum(); d.seekSeqnum.Swap(seqnum) == seqnum {
		e.Unref()
		return true
	}
	if !d.in.SrcEvent(e) {
		d.seekSeqnum.Store(0)
		return false
	}
	return true
}
