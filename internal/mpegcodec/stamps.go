package mpegcodec

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// stamp is what upstream said about the time of a frame, or of the bytes from
// offset on.
type stamp struct {
	offset   int64
	pts, dts time.Duration
	discont  bool
}

// maxStamps caps the timestamps that wait for their frame.
const maxStamps = 1 << 16

// stamps matches the times of input chunks to frames. As in a PES packet, a
// chunk's times belong to the first picture that starts in it or after it.
type stamps struct{ queue []stamp }

func (s *stamps) add(offset int64, chunk codec.Chunk) {
	st := stamp{offset, plausible(chunk.PTS), plausible(chunk.DTS), chunk.Discont}
	if (st.pts != codec.NoTime || st.dts != codec.NoTime || st.discont) && len(s.queue) < maxStamps {
		s.queue = append(s.queue, st)
	}
}

// plausible leaves room to count on from a time.
func plausible(t time.Duration) time.Duration {
	if t.Abs() > packet.MaxTime/2 {
		return codec.NoTime
	}
	return t
}

func (s *stamps) take(frame *mpeg.Frame) stamp {
	found := stamp{pts: codec.NoTime, dts: codec.NoTime}
	for ; len(s.queue) > 0 && s.queue[0].offset <= frame.LastPicture; s.queue = s.queue[1:] {
		st := s.queue[0]
		found.discont = found.discont || st.discont
		if st.offset <= frame.FirstPicture && (st.pts != codec.NoTime || st.dts != codec.NoTime) {
			found.pts, found.dts = st.pts, st.dts
		}
	}
	return found
}
