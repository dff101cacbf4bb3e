// Package rtptfrc is the element that sends RTP at a TCP-friendly rate. It
// takes feedback from the rtpbin after it and steers the ppdrop before it:
//
//	gst-launch-1.0 rtpbin name=rtp rtp-profile=avpf \
//	  filesrc location=in.m2v ! spegenc ! qosmap ! ppdrop ! rtpspegpay ! rtptfrc ! rtp.send_rtp_sink_0 \
//	  rtp.send_rtp_src_0 ! udpsink port=5004 \
//	  rtp.send_rtcp_src_0 ! udpsink port=5005 sync=false async=false \
//	  udpsrc address=127.0.0.1 port=5007 ! rtp.recv_rtcp_sink_0
package rtptfrc

import (
	"math"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
	"github.com/gst-speg/gst-speg/internal/tfrc"
	"github.com/gst-speg/gst-speg/plugins/internal/rtpcaps"
)

const lowestBitrate = 8000

var (
	minBitrate = gstutil.Uint64("min-bitrate", "Minimum bitrate",
		"Rate that is sent even without feedback, in bits per second on the wire", 64_000, lowestBitrate, math.MaxInt64)
	startBitrate = gstutil.Uint64("start-bitrate", "Start bitrate",
		"Rate before the first feedback, in bits per second on the wire", 4_000_000, lowestBitrate, math.MaxInt64)
	maxBitrate = gstutil.Uint64("max-bitrate", "Maximum bitrate",
		"Rate that is never exceeded, in bits per second on the wire (0 = no limit)", 0, 0, math.MaxInt64)
	maxDelay = gstutil.Duration("max-delay", "Maximum delay",
		"Longest wait for the link, in nanoseconds; refinements are dropped after half of it",
		800*time.Millisecond, 20*time.Millisecond, 10*time.Second)
	transportCC = gstutil.Bool("transport-cc", "Transport-wide feedback",
		"Have the payloader number packets for transport-wide feedback; turn off for multicast", true).BeforeStart()
)

// Class describes the element.
var Class = &gstutil.Class{
	Name: "rtptfrc", LongName: "TCP-friendly RTP rate control", Classification: "Filter/Network/RTP",
	Description: "Paces SPEG over RTP at a rate found from rtpbin's feedback, and steers ppdrop to it",
	Pads:        []gstutil.PadTemplate{gstutil.SinkTemplate(rtpcaps.Template), gstutil.SrcTemplate(rtpcaps.Template)},
	Properties:  []gstutil.Property{minBitrate, startBitrate, maxBitrate, maxDelay, transportCC},
	Stats: "bitrate (allowed on the wire, bit/s), delivered-bitrate (bit/s), target-bitrate (told to ppdrop, bit/s, 0 = no limit), " +
		"loss-event-rate (per packet), round-trip-time (ns), queue-delay (in the network, ns), backlog (waiting here, ns), " +
		"feedback (whether a receiver is heard), packets-sent, packets-resent, packets-dropped",
	New: newPacer,
}

// pacer has two threads. Upstream's waits until a packet is due and queues it;
// the source pad's task sends what the rate allows.
type pacer struct {
	*gstutil.Element
	sink, src *gstutil.Pad
	due       gstutil.Waiter
	wake      chan struct{} // tells the task to look again

	// These belong to upstream's thread.
	unwatch  func()
	anchored bool
	lateness time.Duration // of the first packet from a source that is not live

	mu      sync.Mutex // guards the rest, and is not held while calling GStreamer
	changed sync.Cond  // wakes upstream's thread
	state
	playing bool
}

// state is what streaming changes.
type state struct {
	sender  *tfrc.Sender
	flow    gstutil.Flow
	segment gstutil.Segment
	latency time.Duration
	ssrc    uint32
	// prerolled says that a packet has passed since the element was paused.
	prerolled bool
	// sending says that the task is pushing a packet.
	sending  bool
	target   uint64 // last told to ppdrop
	reported uint64 // drops told of in QoS messages
}

func newPacer(e *gstutil.Element) gstutil.Impl {
	p := &pacer{Element: e, wake: make(chan struct{}, 1)}
	p.changed.L = &p.mu
	p.reset()
	p.sink = e.StaticPad("sink", gstutil.PadFuncs{Chain: p.chain, Event: p.sinkEvent, Query: p.sinkQuery, ProxyCaps: true})
	p.src = e.StaticPad("src", gstutil.PadFuncs{Event: p.srcEvent, Activate: p.activate, ProxyCaps: true})
	return p
}

func (p *pacer) limits() tfrc.Limits {
	limits := tfrc.Limits{
		Min: float64(minBitrate.Get(p.Element)), Start: float64(startBitrate.Get(p.Element)),
		MaxDelay: maxDelay.Get(p.Element),
	}
	if limit := maxBitrate.Get(p.Element); limit > 0 {
		limits.Max = float64(max(limit, lowestBitrate))
	}
	return limits
}

// update changes the state under the lock, and has both threads look at it.
func (p *pacer) update(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	p.changed.Broadcast()
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *pacer) reset() {
	p.update(func() { p.state = state{sender: tfrc.NewSender(p.limits()), flow: gstutil.FlowFlushing} })
}

func (p *pacer) PropertyChanged(string) { p.update(func() { p.sender.Limits = p.limits() }) }

func (p *pacer) Start() error {
	p.reset()
	p.anchored = false
	return nil
}

func (p *pacer) Stop() { p.stopWatching() }

func (p *pacer) ChangeState(from, to gstutil.State, parent func() gstutil.StateResult) gstutil.StateResult {
	if (from == gstutil.StatePlaying) != (to == gstutil.StatePlaying) {
		p.update(func() { p.playing, p.prerolled = to == gstutil.StatePlaying, false })
		p.due.Wake()
	}
	return parent()
}

func (p *pacer) activate(active bool) {
	if p.setFlushing(!active); active {
		p.src.StartTask(p.send)
	} else {
		p.src.StopTask()
	}
}

func (p *pacer) setFlushing(flushing bool) {
	p.update(func() {
		p.sender.Flush()
		if p.flow, p.prerolled = gstutil.FlowOK, false; flushing {
			p.flow = gstutil.FlowFlushing
		}
	})
	p.due.SetFlushing(flushing)
}

func (p *pacer) chain(b *gstutil.Buffer) gstutil.Flow {
	defer b.Unref()
	rtp, valid := b.RTP()
	data := b.Bytes()
	payload := data[rtp.PayloadStart:rtp.PayloadEnd]
	header, err := rtppayload.ParseHeader(payload)
	if !valid || err != nil {
		p.Warningf("dropping a buffer that is not SPEG over RTP")
		return gstutil.FlowOK
	}
	if !p.anchored {
		p.anchor(b.PTS())
	}
	flow := p.awaitTurn(b.PTS())
	if flow == gstutil.FlowOK {
		packet := tfrc.Packet{Data: data, Header: header, Seq: rtp.Seq, Marker: rtp.Marker, Timestamp: b.PTS()}
		p.update(func() {
			p.ssrc = rtp.SSRC
			p.sender.Push(gstutil.SystemTime(), packet, len(payload))
		})
	}
	return flow
}

// anchor lets a file start late, and not in a burst. It does because the udpsrc
// for feedback is live, so that the pipeline plays without prerolling.
func (p *pacer) anchor(first time.Duration) {
	upstream, _ := p.sink.Peer().Latency()
	now := p.RunningTime()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.anchored, p.lateness = true, 0
	if due := p.segment.RunningTime(first); p.playing && !upstream.Live && due != gstutil.None {
		p.lateness = now - due
	}
}

// awaitTurn waits as a sink would, so that the sink itself never has to and
// undoes no pacing. While paused, one packet passes to preroll the sink.
func (p *pacer) awaitTurn(timestamp time.Duration) gstutil.Flow {
	p.mu.Lock()
	defer p.mu.Unlock()
	for reached := false; p.flow == gstutil.FlowOK; {
		runningTime := p.segment.RunningTime(timestamp)
		switch {
		case p.sender.Full() || !p.playing && p.prerolled:
			p.changed.Wait()
		case !p.playing || reached || runningTime == gstutil.None:
			p.prerolled = true
			return gstutil.FlowOK
		default:
			runningTime += max(p.latency, p.lateness)
			p.mu.Unlock()
			reached = p.RunningTime() >= runningTime || p.due.Wait(p.Element, runningTime) != gstutil.WaitWoken
			p.mu.Lock()
		}
	}
	return p.flow
}

func (p *pacer) sinkEvent(e *gstutil.Event) bool {
	switch e.Type() {
	case gstutil.EventFlushStart:
		ok := p.sink.DefaultEvent(e)
		p.setFlushing(true)
		p.src.PauseTask()
		return ok
	case gstutil.EventFlushStop:
		ok := p.sink.DefaultEvent(e)
		p.setFlushing(false)
		p.anchored = false
		return p.src.StartTask(p.send) && ok
	case gstutil.EventSegment:
		p.drain()
		segment := e.Segment()
		p.update(func() { p.segment = segment })
	case gstutil.EventCaps:
		p.drain()
		p.stopWatching()
		p.unwatch = p.src.WatchReports(p.takeReport)
	case gstutil.EventEOS:
		if flow := p.drain(); flow.Fatal() {
			p.FailFlow(flow) // no buffer is left to take this upstream
		}
		p.update(func() { p.flow = gstutil.FlowEOS })
	default:
	}
	return p.sink.DefaultEvent(e)
}

// drain waits until all that was queued has gone.
func (p *pacer) drain() gstutil.Flow {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.flow == gstutil.FlowOK && (p.sending || !p.sender.Idle()) {
		p.changed.Wait()
	}
	return p.flow
}

func (p *pacer) sinkQuery(q *gstutil.Query) bool {
	if q.Type() != gstutil.QueryCaps || !transportCC.Get(p.Element) {
		return p.sink.DefaultQuery(q)
	}
	q.SetCaps(rtpcaps.WithTransportCC(p.src.PeerCaps().Intersect(rtpcaps.Template), q.CapsFilter()))
	return true
}

func (p *pacer) Stats() gstutil.Fields {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.sender.Stats()
	return gstutil.Fields{
		"bitrate": uint64(s.Rate), "delivered-bitrate": uint64(s.DeliveryRate), "target-bitrate": p.target,
		"loss-event-rate": s.LossEventRate, "round-trip-time": s.RTT, "queue-delay": s.QueueDelay, "backlog": s.Backlog,
		"feedback": s.Feedback, "packets-sent": s.Sent, "packets-resent": s.Resent, "packets-dropped": s.Dropped,
	}
}
