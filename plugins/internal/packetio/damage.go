package packetio

import (
	"errors"
	"fmt"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/sniff"
)

const (
	// Input is refused after this many bytes without a packet: sooner if it
	// looks like another format, and else past the largest packet that a late
	// joiner can land in.
	foreignEvidence = 64 << 10
	maxLeadIn       = packet.MaxPayload + 64<<10
)

// damage tells a damaged packet stream from something else, and reports both.
type damage struct {
	head     []byte
	genuine  bool  // a packet has come
	inStream bool  // a packet has come since the last flush
	pending  int64 // bytes skipped since the last packet
	places   int   // runs of skipped bytes
}

func (d *damage) resume() { d.inStream, d.pending = false, 0 }

func (d *damage) skip(n int64) { d.pending += n }

func (d *damage) sample(data []byte) {
	if !d.genuine {
		d.head = append(d.head, data[:min(len(data), sniff.HeadSize-len(d.head))]...)
	}
}

// found notes a packet. Bytes before the first one are the normal price of
// joining in the middle.
func (d *damage) found(e *gstutil.Element) {
	if d.pending > 0 {
		if d.inStream {
			d.warn(e)
		} else {
			e.Infof("skipped %d bytes before the first packet", d.pending)
		}
	}
	d.genuine, d.inStream, d.pending, d.head = true, true, 0, nil
}

// warn posts ever more rarely, so that a bad link cannot flood the bus.
func (d *damage) warn(e *gstutil.Element) {
	if d.places++; d.places&(d.places-1) == 0 {
		e.Warn(gstutil.ErrDecode, "the packet stream is damaged or cut short: skipped %d bytes (damaged place %d)", d.pending, d.places)
	}
}

// foreign returns an error once the input is clearly no packet stream.
func (d *damage) foreign() error {
	if d.genuine || d.pending < foreignEvidence {
		return nil
	}
	if known, err := notPackets(d.head); known || d.pending > maxLeadIn {
		return err
	}
	return nil
}

func (d *damage) end(e *gstutil.Element) error {
	if !d.genuine && d.pending > 0 {
		_, err := notPackets(d.head)
		return gstutil.ErrWrongType.Wrap(err)
	}
	if d.inStream && d.pending > 0 {
		d.warn(e)
	}
	d.pending = 0
	return nil
}

// notPackets says what head starts instead of a packet stream, and what to do.
func notPackets(head []byte) (known bool, err error) {
	switch format, known := sniff.Identify(head); {
	case !known:
		return false, errors.New("this is not a SPEG packet stream: give this element the output of spegenc, or a file saved from it")
	case format.Container:
		return true, fmt.Errorf("this is %s, not a SPEG packet stream: put parsebin ! spegenc in front", format.Name)
	case format == sniff.MPEGVideo:
		return true, fmt.Errorf("this is %s, not a SPEG packet stream: put spegenc in front", format.Name)
	case format == sniff.H264 || format == sniff.H265:
		return true, fmt.Errorf("this is %s, not a SPEG packet stream: put parsebin ! spegenc in front", format.Name)
	default:
		return true, fmt.Errorf("this is %s, not a SPEG packet stream: encode it as MPEG-1, MPEG-2, H.264 or H.265 and put spegenc in front", format.Name)
	}
}
