package spegdemux

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const videoCaps = packetio.ParsedCaps + ", streams=(int)1"

// output is a source pad.
type output struct {
	pad         *gstutil.Pad
	index       int // in demux.outputs
	audio       bool
	mixed       bool // its decoder takes any codec
	description *packet.Description
	encoder     packetio.Encoder
	flow        gstutil.Flow
	// flowing is false until the first buffer, and after a flush.
	flowing bool
	// primed says that audio has gone out, so that a parser knows its format.
	primed bool
	// next is the number of the audio frame that continues the last.
	next uint64
	progress
}

func (d *demux) addOutput(stream uint8, description *packet.Description) error {
	out := &output{index: len(d.outputs), audio: description.Codec == packet.Audio, description: description}
	template, caps := videoTemplate, videoCaps
	if out.audio {
		template, caps = audioTemplate, gstutil.Caps(description.Caps)
		if err := checkAudio(caps); err != nil {
			return err
		}
		out.mixed = d.mixed[coded.MixedAudioField] == true
		caps = out.audioCaps(caps)
	} else if out.mixed = d.mixed[coded.MixedVideoField] == true; out.mixed {
		caps = caps.With(gstutil.Fields{coded.MixedVideoField: true})
	}
	name := strings.Replace(template, "%u", strconv.Itoa(d.named[template]), 1)
	d.named[template]++
	out.pad = d.NewPad(template, name, gstutil.PadFuncs{
		Event: d.srcEvent, FixedCaps: true,
		Query: func(q *gstutil.Query) bool { return d.in.Answer(q) || out.pad.DefaultQuery(q) },
	})
	out.pad.SetActive(true)
	out.pad.PushEvent(gstutil.NewStreamStartEvent(out.pad.StreamID(name), d.group))
	out.pad.PushEvent(gstutil.NewCapsEvent(caps))
	d.outputs, d.byStream[stream] = append(d.outputs, out), out
	d.pads.Store(uint64(len(d.outputs)))
	d.AddPad(out.pad)
	d.startSegment(out)
	if d.tags != nil {
		out.pad.PushEvent(d.tags.Ref())
	}
	return nil
}

func (out *output) audioCaps(caps gstutil.Caps) gstutil.Caps {
	if out.mixed {
		return coded.Wrap(coded.MixedAudio, caps)
	}
	return caps
}

// checkAudio keeps a stream from choosing a decoder that is not for audio.
func checkAudio(caps gstutil.Caps) error {
	if !caps.Fixed() || caps.Intersect(packetio.AudioCaps) == "" {
		return gstutil.ErrDemux.Wrap(fmt.Errorf("%.80q is no audio format that this version knows", caps))
	}
	return nil
}

// takes reports whether the decoder after the pad can go on with a description.
func (out *output) takes(next *packet.Description) bool {
	last := out.description
	switch {
	case out.audio != (next.Codec == packet.Audio):
		return false
	case out.mixed:
		return true
	case out.audio:
		return next.Caps == last.Caps || audioCodec(next) == audioCodec(last)
	}
	return last == someVideo || max(next.Codec, packet.MPEG2) == max(last.Codec, packet.MPEG2)
}

// audioCodec returns the part of the caps by which a decoder is chosen.
func audioCodec(d *packet.Description) string {
	s := gstutil.Caps(d.Caps).Structure()
	return fmt.Sprint(s.Name, min(s.Fields.Int("mpegversion"), 2), s.Fields["layer"])
}

func (out *output) push(p packet.Packet) error {
	var b *gstutil.Buffer
	switch {
	case !out.audio:
		if p.Stream = 0; p.Description != nil {
			single := *p.Description
			single.Streams, p.Description, out.description = 1, &single, &single
		}
		b = out.encoder.Buffer(p)
	case p.Kind != packet.Base || len(p.Payload) == 0:
		return nil
	default:
		if p.Description != nil && p.Description.Caps != out.description.Caps {
			caps := gstutil.Caps(p.Description.Caps)
			if err := checkAudio(caps); err != nil {
				return err
			}
			out.description = p.Description
			out.pad.PushEvent(gstutil.NewCapsEvent(out.audioCaps(caps)))
		}
		b = out.audioBuffer(&p)
	}
	if !out.flowing {
		b.SetFlags(gstutil.BufferDiscont)
	}
	out.flowing, out.flow = true, out.pad.Push(b)
	return nil
}

func (out *output) audioBuffer(p *packet.Packet) *gstutil.Buffer {
	b, duration := gstutil.NewBufferFrom(p.Payload), p.Duration
	if duration == 0 {
		duration = gstutil.None
	}
	b.SetTimes(p.PTS, p.PTS, duration)
	if p.Discont || p.Frame != out.next {
		b.SetFlags(gstutil.BufferDiscont)
	}
	out.next, out.primed = p.Frame+1, true
	return b
}
