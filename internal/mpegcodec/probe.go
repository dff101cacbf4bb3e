package mpegcodec

import (
	"errors"
	"fmt"

	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/sniff"
)

// maxProbe caps the bytes that wait for a stream's first sequence header.
const maxProbe = 16 << 20

// heldOverhead is charged for each frame that waits, so that tiny ones count too.
const heldOverhead = 256

// ErrNotMPEG means that the input is not an MPEG-1 or MPEG-2 video stream.
var ErrNotMPEG = errors.New("the input is not MPEG-1 or MPEG-2 video")

// probe holds a stream's first frames until it is clear what the stream is. A
// recording can start anywhere, and the first sequence header also gives the
// format and the frame rate of what came before it.
type probe struct {
	done     bool
	declared bool
	// sequence is the first sequence header, or a guess if there is none.
	sequence  mpeg.Sequence
	head      []byte
	held      []mpeg.Frame
	heldBytes int
}

// sniff refuses input that is known to be something else.
func (p *probe) sniff(data []byte) error {
	if p.done || p.declared || len(p.head) == sniff.HeadSize {
		return nil
	}
	if p.head = append(p.head, data[:min(len(data), sniff.HeadSize-len(p.head))]...); len(p.head) < sniff.HeadSize {
		return nil
	}
	return p.identify()
}

func (p *probe) identify() error {
	switch format, known := sniff.Identify(p.head); {
	case p.declared || format == sniff.MPEGVideo:
	case format.Container || format == sniff.H264 || format == sniff.H265:
		return fmt.Errorf("%w: this is %s: put parsebin in front", ErrNotMPEG, format.Name)
	case known:
		return fmt.Errorf("%w: this is %s: %s", ErrNotMPEG, format.Name, transcodeRemedy)
	}
	if _, size, _ := packet.Parse(p.head); size > 0 {
		return fmt.Errorf("%w: this is a SPEG packet stream already: leave spegenc out", ErrNotMPEG)
	}
	return nil
}

const transcodeRemedy = "encode it first, for example with decodebin ! videoconvert ! mpeg2enc"

// admit returns the frames that can be split now, and sets the state that the
// first of them is read in.
func (p *probe) admit(frames []mpeg.Frame, final bool, state *mpeg.State) ([]mpeg.Frame, error) {
	if p.done {
		return frames, nil
	}
	ahead := mpeg.NewState(mpeg.FormatMPEG1)
	for _, frame := range frames {
		p.held, p.heldBytes = append(p.held, frame), p.heldBytes+frame.Size+heldOverhead
		for i := 0; i < len(frame.Parts) && !ahead.HasSequence(); i++ {
			ahead.Scan(frame.Parts[i].Headers)
		}
	}
	if len(p.held) == 0 || !ahead.HasSequence() && !final && p.heldBytes < maxProbe {
		return nil, nil
	}
	if err := p.identify(); err != nil {
		return nil, err
	}
	if p.sequence = ahead.Sequence; !ahead.HasSequence() {
		var parses bool
		if p.sequence.Format, parses = guessFormat(p.held); !parses && !p.declared {
			return nil, fmt.Errorf("%w: it has no sequence header and no picture: if it is other video, %s", ErrNotMPEG, transcodeRemedy)
		}
	}
	*state = mpeg.NewState(p.sequence.Format)
	frames, p.held, p.head, p.done = p.held, nil, nil, true
	return frames, nil
}

// guessFormat finds the format in which most slices of some frame parse, for a
// stream whose only sequence header was lost.
func guessFormat(frames []mpeg.Frame) (mpeg.Format, bool) {
	const enough = 64 // bytes; fewer can parse by chance
	var splitter layer.Splitter
	for _, frame := range frames {
		for _, format := range []mpeg.Format{mpeg.Format420, mpeg.Format422, mpeg.FormatMPEG1} {
			state := mpeg.NewState(format)
			_, report := splitter.Split(layer.Parts(&state, frame.Parts))
			if parsed := report.SliceBytes - report.Unparsed; parsed > max(report.Unparsed, enough) {
				return format, true
			}
		}
	}
	return mpeg.FormatMPEG1, false
}
