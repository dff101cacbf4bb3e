package spegsrc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/playlist"
	"github.com/gst-speg/gst-speg/internal/ranges"
	"github.com/gst-speg/gst-speg/internal/store"
	"github.com/gst-speg/gst-speg/plugins/internal/mapping"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const storeCaps gstutil.Caps = "application/x-speg-store"

// TypeFinder recognizes a store.
var TypeFinder = &gstutil.TypeFinder{
	Caps: storeCaps, Rank: gstutil.RankPrimary + 1, Extensions: "speg", HeadSize: len(store.Magic),
	Find: func(head []byte) int {
		if bytes.HasPrefix(head, []byte(store.Magic)) {
			return 100
		}
		return 0
	},
}

// ParseClass is the spegstoreparse element.
var ParseClass = &gstutil.Class{
	Name: "spegstoreparse", LongName: "SPEG store parser", Classification: "Codec/Parser",
	Description: "Reads a store as spegsrc does, from an element that allows random access",
	Rank:        gstutil.RankPrimary,
	Parent:      gstutil.Driver,
	Pads:        []gstutil.PadTemplate{gstutil.SinkTemplate(storeCaps), packetio.SrcTemplate},
	Properties:  mapping.Properties(bitrate, maxWindow, adapt),
	Stats:       statsDoc,
	New: func(e *gstutil.Element) gstutil.Impl {
		p := &parser{}
		p.init(e, p.open, gstutil.PadFuncs{Query: p.query})
		p.sink = e.StaticPad("sink", gstutil.PadFuncs{Chain: p.refuse, Event: p.sinkEvent, Activate: p.activateSink})
		p.sink.PreferPull()
		return p
	},
}

type parser struct {
	reader
	sink *gstutil.Pad
}

func (p *parser) activateSink(active bool) {
	if !active || p.sink.Pulls() {
		p.activate(active)
	}
}

func (p *parser) refuse(b *gstutil.Buffer) gstutil.Flow {
	b.Unref()
	return p.Fail(gstutil.ErrWrongType,
		"a store needs random access, which this source does not give: for one on a web server, start its URI with speg+http:// or speg+https://")
}

// sinkEvent drops what upstream sends, since the element makes its own stream.
func (p *parser) sinkEvent(e *gstutil.Event) bool {
	e.Unref()
	return true
}

func (p *parser) open(ctx context.Context) (*edit.Timeline, error) {
	size, ok := p.sink.Peer().Duration(gstutil.FormatBytes)
	if !ok {
		return nil, errors.New("the source does not know the store's size")
	}
	s, err := store.New(ctx, pulled{p.sink, size})
	if err != nil {
		return nil, err
	}
	return edit.Cut(ctx, s, p.clip())
}

// clip returns the media fragment of the file's URI. Filesrc drops that, but
// the bin that was given the URI still has it.
func (p *parser) clip() playlist.Clip {
	file, err := playlist.ParseClip(p.sink.Peer().URI())
	if named, namedErr := playlist.ParseClip(p.EnclosingURI()); err == nil && namedErr == nil && named.Location == file.Location {
		return named
	}
	return playlist.Clip{Location: file.Location}
}

// pulled is a ranges.Source behind a pad in pull mode.
type pulled struct {
	pad  *gstutil.Pad
	size int64
}

func (p pulled) Read(_ context.Context, wanted ...ranges.Range) error {
	for _, r := range wanted {
		b, flow := p.pad.Pull(r.Offset, len(r.Data))
		switch flow {
		case gstutil.FlowOK:
		case gstutil.FlowFlushing:
			return context.Canceled
		case gstutil.FlowEOS:
			return ranges.ErrChanged
		default:
			return fmt.Errorf("reading from upstream failed: %v", flow)
		}
		m := b.Map()
		n := copy(r.Data, m.Data)
		m.Unmap()
		if b.Unref(); n < len(r.Data) {
			return ranges.ErrChanged
		}
	}
	return nil
}

func (p pulled) Size() int64          { return p.size }
func (pulled) Latency() time.Duration { return 0 }
func (pulled) Freeze()                {}
func (pulled) Close() error           { return nil }
