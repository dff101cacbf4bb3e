// Package ppserversink is the element that serves a packet stream over HTTP to
// many viewers, each through a Priority-Progress window of their own.
//
//	gst-launch-1.0 filesrc location=in.m2v ! spegenc ! qosmap ! ppserversink port=8080
//	gst-launch-1.0 playbin uri=http://localhost:8080/
//
// It is no GstBaseSink, which would wait for each buffer's time: that is wrong
// for a relay's priority-ordered input, and leaves the first viewer no backlog.
package ppserversink

import (
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/broadcast"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/timeline"
	"github.com/gst-speg/gst-speg/plugins/internal/loss"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const (
	// linger is how long after the end of the stream viewers may take to finish,
	// beyond the latency; lingerStep is how often they are counted.
	linger     = 3 * time.Second
	lingerStep = 20 * time.Millisecond
)

var (
	host = gstutil.String("host", "Host", "Address to listen on; 0.0.0.0 is all of them", "127.0.0.1").BeforeStart()
	port = gstutil.Int("port", "Port", "TCP port to listen on (0 = any free one: see current-port)",
		8080, 0, math.MaxUint16).BeforeStart()
	currentPort = gstutil.Int("current-port", "Current port", "TCP port being listened on, or 0", 0, 0, math.MaxUint16).ReadOnly()
	maxClients  = gstutil.Int("max-clients", "Maximum clients", "Viewers at once; one more gets HTTP status 503", 1000, 1, 1_000_000)
	latency     = gstutil.Duration("latency", "Latency", "Size of a new viewer's window, in nanoseconds",
		time.Second, 100*time.Millisecond, broadcast.MaxBacklog)
	backlog = gstutil.Duration("backlog", "Backlog",
		"A viewer starts at a key frame at least this old, in nanoseconds; keep it above latency for playback without stalls",
		2*time.Second, 0, broadcast.MaxBacklog)
	timeout = gstutil.Duration("timeout", "Timeout", "Disconnect a viewer who takes no data for this long, in nanoseconds",
		30*time.Second, 100*time.Millisecond, time.Hour).BeforeStart()
	paced = gstutil.Bool("sync", "Sync", "Serve a source that is not live in real time", true)
)

// Class describes the element.
var Class = &gstutil.Class{
	Name: "ppserversink", LongName: "SPEG HTTP server", Classification: "Sink/Network",
	Description: "Serves a packet stream over HTTP, fitted to each viewer's link",
	Pads:        []gstutil.PadTemplate{packetio.SinkTemplate},
	Properties:  []gstutil.Property{host, port, currentPort, maxClients, latency, backlog, timeout, paced},
	Stats: "num-clients, accepted, refused, timed-out, sent-bytes, expired-bytes, skipped-bytes (damaged input), " +
		"clients (for each: address, policy, connected (ns), " + loss.WindowFields + ")",
	New: func(e *gstutil.Element) gstutil.Impl {
		s := &sink{Element: e}
		e.MarkSink()
		s.in = packetio.NewInput(e, packetio.InputFuncs{
			Packet: s.packet, Keep: true, Drain: s.drain, Reset: s.reset, Event: s.event,
			Activate: func(active bool) { s.stopwatch.SetFlushing(!active) },
		})
		return s
	},
}

type sink struct {
	*gstutil.Element
	in        *packetio.Input
	stopwatch gstutil.Stopwatch
	server    atomic.Pointer[broadcast.Server] // the latest, kept for its stats
	state                                      // belongs to the streaming thread
}

type state struct {
	assembler packet.Assembler
	frames    []packet.Frame
	timeline  timeline.Timeline
	started   bool
	origin    time.Duration // when the timeline starts, on the stopwatch
	live      bool
	relayed   bool // the input is bytes of unknown length, which come at their own pace
}

func (s *sink) Stats() gstutil.Fields {
	var stats broadcast.Stats
	if server := s.server.Load(); server != nil {
		stats = server.Stats()
	}
	clients := make([]gstutil.Structure, len(stats.Viewers))
	for i, v := range stats.Viewers {
		fields := loss.WindowStats(v.Stats)
		fields["address"], fields["policy"], fields["connected"] = v.Address, v.Policy, v.Connected
		clients[i] = gstutil.Structure{Name: "client", Fields: fields}
	}
	return gstutil.Fields{
		"num-clients": uint(len(clients)), "clients": clients, "accepted": uint64(stats.Accepted),
		"refused": uint64(stats.Refused), "timed-out": uint64(stats.TimedOut), "sent-bytes": uint64(stats.SentBytes),
		"expired-bytes": uint64(stats.ExpiredBytes), "skipped-bytes": s.in.Skipped(),
	}
}

func (s *sink) ChangeState(from, to gstutil.State, parent func() gstutil.StateResult) gstutil.StateResult {
	s.stopwatch.Follow(s.Element, from, to)
	return parent()
}

func (s *sink) Start() error {
	if host.Get(s.Element) == "" {
		return gstutil.ErrSettings.Wrap(errors.New("host is empty: give an address to listen on, or 0.0.0.0 for all"))
	}
	server := &broadcast.Server{Timeout: timeout.Get(s.Element), Logf: s.Infof}
	server.Configure(s.config())
	address := net.JoinHostPort(host.Get(s.Element), strconv.Itoa(port.Get(s.Element)))
	if err := server.Listen(address); err != nil {
		return gstutil.ErrOpenWrite.Wrap(fmt.Errorf("cannot serve on %s (%w): choose a free port, and an address of this machine as host", address, err))
	}
	s.server.Store(server)
	currentPort.Store(s.Element, server.Port())
	return nil
}

func (s *sink) Stop() {
	s.server.Load().Close()
	s.reset()
	currentPort.Store(s.Element, 0)
}

func (s *sink) config() broadcast.Config {
	return broadcast.Config{MaxViewers: maxClients.Get(s.Element), Latency: latency.Get(s.Element), Backlog: backlog.Get(s.Element)}
}

func (s *sink) PropertyChanged(string) {
	if server := s.server.Load(); server != nil {
		server.Configure(s.config())
	}
}

func (s *sink) reset() { s.state = state{} }

func (s *sink) packet(p packet.Packet) gstutil.Flow {
	s.frames = s.assembler.Push(s.frames[:0], p)
	return s.publish(s.frames)
}

func (s *sink) drain() gstutil.Flow { return s.publish(s.assembler.Flush(nil)) }

func (s *sink) publish(frames []packet.Frame) gstutil.Flow {
	for _, frame := range frames {
		if base := frame.Base(); base != nil && !s.await(s.timeline.Place(base)) {
			return gstutil.FlowFlushing
		}
		var age time.Duration
		if s.pacing() {
			age = max(backlog.Get(s.Element)-s.timeline.End(), 0)
		}
		s.server.Load().PublishPast(frame, age)
	}
	return gstutil.FlowOK
}

// pacing reports whether the input is a file that is served in real time.
func (s *sink) pacing() bool { return s.started && !s.live && !s.relayed && paced.Get(s.Element) }

// await holds a file back to real time, less the backlog that is served at once.
// A relay is held back only if it is further ahead than any backlog explains.
func (s *sink) await(at time.Duration) bool {
	if !s.started {
		upstream, _ := s.in.Pad.Peer().Latency()
		size, _ := s.in.Pad.Peer().Duration(gstutil.FormatBytes)
		s.started, s.live = true, upstream.Live
		s.relayed = size <= 0 && s.in.Pad.Caps().Structure().Fields["parsed"] != true
		s.origin, _ = s.stopwatch.Read(s.Element)
	}
	due := s.origin + at - backlog.Get(s.Element)
	switch {
	case s.live || !paced.Get(s.Element):
		due = 0
	case s.relayed:
		due = s.origin + at - broadcast.MaxBacklog
	}
	return s.stopwatch.WaitUntil(s.Element, due)
}

func (s *sink) event(e *gstutil.Event) bool {
	defer e.Unref()
	switch e.Type() {
	case gstutil.EventFlushStart, gstutil.EventFlushStop:
		s.stopwatch.SetFlushing(e.Type() == gstutil.EventFlushStart)
	case gstutil.EventEOS:
		if !s.finish() {
			return false
		}
		s.PostEOS(e.Seqnum())
	default:
	}
	return true
}

// finish lets the viewers have the end of the stream. It returns false on a flush.
func (s *sink) finish() bool {
	server := s.server.Load()
	server.End()
	now, _ := s.stopwatch.Read(s.Element)
	if s.pacing() {
		now = max(now, s.origin+s.timeline.End()) // a short file stays on for its length
	}
	for end := now + latency.Get(s.Element) + linger; s.stopwatch.WaitUntil(s.Element, now); now += lingerStep {
		if server.Viewers() == 0 || now >= end {
			return true
		}
	}
	return false
}
