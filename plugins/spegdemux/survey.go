package spegdemux

import (
	"bytes"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// Caps on the wait for streams that have not shown themselves. One that comes
// later still gets its pad, but an autoplugger may ignore it.
const (
	maxSurveySpan  = 5 * time.Second
	maxSurveyBytes = 64 << 20
	packetOverhead = 256
)

// survey holds packets until it is known what streams there are.
type survey struct {
	descriptions [packet.MaxStreams]*packet.Description
	streams      int
	held         []packet.Packet
	bytes        int
	// first and last are the extremes of the DTS.
	first, last time.Duration
	timed       bool
}

// someVideo stands in until a video stream's first key frame.
var someVideo = &packet.Description{}

func (s *survey) add(p packet.Packet) {
	if s.bytes > maxSurveyBytes { // nothing in it was of use
		*s = survey{}
	}
	p.Payload = bytes.Clone(p.Payload)
	s.held, s.bytes = append(s.held, p), s.bytes+len(p.Payload)+packetOverhead
	known := &s.descriptions[p.Stream]
	if p.Description != nil && (*known == nil || *known == someVideo) {
		*known, s.streams = p.Description, max(s.streams, p.Description.Streams, 1)
	}
	if p.Kind != packet.Base {
		return
	}
	if *known == nil && !p.Key { // every frame of audio is a key frame
		*known = someVideo
	}
	if !s.timed {
		s.first, s.last, s.timed = p.DTS, p.DTS, true
	}
	s.first, s.last = min(s.first, p.DTS), max(s.last, p.DTS)
}

// found reports whether any stream has described itself.
func (s *survey) found() bool { return s.streams > 0 }

func (s *survey) complete() bool {
	if s.last-s.first > maxSurveySpan || s.bytes > maxSurveyBytes {
		return s.found()
	}
	for _, description := range s.descriptions[:s.streams] {
		if description == nil {
			return false
		}
	}
	return s.found()
}
