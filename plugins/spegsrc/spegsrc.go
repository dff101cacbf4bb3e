// Package spegsrc holds the elements that read a store, best first, at any
// speed and in either direction: spegsrc, from a path or a URL, and
// spegstoreparse, which autopluggers put behind filesrc.
//
//	gst-launch-1.0 spegsrc location=http://localhost:8080/a.speg#t=10,20.5 ! decodebin ! autovideosink
//	gst-launch-1.0 playbin uri=file:///videos/a.speg
package spegsrc

import (
	"context"
	"errors"
	"math"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/playback"
	"github.com/gst-speg/gst-speg/internal/playlist"
	"github.com/gst-speg/gst-speg/plugins/internal/mapping"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

type adaptMode int

const (
	adaptAuto adaptMode = iota
	adaptAlways
	adaptNever
)

var (
	location = gstutil.String("location", "Location",
		"Path or HTTP(S) URL of a store, which may end in a fragment such as #t=10,20.5, or of an M3U list of those", "").BeforeStart()
	bitrate = gstutil.Uint64("bitrate", "Bitrate",
		"Most to read, in bits per second of playback (0 = no limit)", 0, 0, math.MaxUint64)
	maxWindow = gstutil.Duration("max-window", "Largest window",
		"How far ahead of playback the window grows, in ns", playback.DefaultMaxWindow, 0, 10*time.Minute)
	adapt = gstutil.Enum("adapt", "Adapt", "Whether to leave out what would come too late",
		"GstSpegSrcAdapt", adaptAuto, []gstutil.EnumValue[adaptMode]{
			{Value: adaptAuto, Nick: "auto", Blurb: "If a sink in the pipeline renders by the clock"},
			{Value: adaptAlways, Nick: "always", Blurb: "Keep up with the clock"},
			{Value: adaptNever, Nick: "never", Blurb: "Wait for full quality, however slow the link"},
		})
)

const statsDoc = "bytes-read (from the stores, metadata included), bytes-used (of chunks sent on), requests (reads of data), " +
	"frames (of video sent on), frames-reduced (sent without some layer), frames-dropped, damaged (chunks and tables), " +
	"link-rate (estimate, bits per second), window (ns)"

// Class is the spegsrc element. For file URIs it ranks below filesrc, so it
// gets only those that filesrc refuses.
var Class = &gstutil.Class{
	Name: "spegsrc", LongName: "SPEG store source", Classification: "Source/File/Network",
	Description: "Reads a store or a play-list from disk or a web server, best first, at any speed and direction",
	Rank:        gstutil.RankMarginal,
	Parent:      gstutil.URISource("speg+http", "speg+https", "speg+file", "file"),
	Pads:        []gstutil.PadTemplate{packetio.SrcTemplate},
	Properties:  mapping.Properties(location, bitrate, maxWindow, adapt),
	Stats:       statsDoc,
	New: func(e *gstutil.Element) gstutil.Impl {
		e.MarkSource()
		s := &source{}
		s.init(e, s.open, gstutil.PadFuncs{Query: s.query, Activate: s.activate})
		return s
	},
}

type source struct{ reader }

func (s *source) Start() error {
	if location.Get(s.Element) == "" {
		return gstutil.ErrNotFound.Wrap(errors.New("no store to read: set the location property"))
	}
	return nil
}

func (s *source) open(ctx context.Context) (*edit.Timeline, error) {
	return edit.Open(ctx, location.Get(s.Element))
}

func (s *source) query(q *gstutil.Query) bool {
	if uri := s.URI(); q.Type() == gstutil.QueryURI && uri != "" {
		q.SetURI(uri)
		return true
	}
	return s.reader.query(q)
}

func (s *source) URI() string {
	text := location.Get(s.Element)
	clip, err := playlist.ParseClip(text)
	switch {
	case err != nil:
		return ""
	case playlist.IsRemote(text):
		return "speg+" + text
	case !strings.HasPrefix(text, clip.Location):
		return text // a URI already
	}
	path, err := filepath.Abs(clip.Location)
	if err != nil {
		return ""
	}
	return (&url.URL{Scheme: "speg+file", Path: path}).String() + text[len(clip.Location):]
}

func (s *source) SetURI(uri string) error {
	clip, err := playlist.ParseClip(uri)
	switch {
	case err != nil:
		return err
	case s.State() > gstutil.StateReady:
		return errors.New("the URI cannot change while spegsrc is running")
	case strings.HasPrefix(uri, "file:") && filepath.Ext(clip.Location) != ".speg":
		return errors.New("spegsrc takes only the file URIs of .speg files")
	}
	location.Store(s.Element, uri)
	return nil
}
