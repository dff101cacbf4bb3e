package tfrc

import (
	"math/rand/v2"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
)

const (
	tick        = time.Millisecond
	framePeriod = 40 * time.Millisecond
	gop         = 12
	videoRate   = 3e6
	rtpHeader   = 20
	// playout is the receiver's latency.
	playout = 1200 * time.Millisecond
	// remoteClock is the offset of the receiver's clock.
	remoteClock = 77 * time.Hour
	epoch       = time.Hour
)

var testLimits = Limits{Min: 64e3, Start: 2e6, MaxDelay: 800 * time.Millisecond}

// scenario describes a link and what shares it.
type scenario struct {
	// rate gives the link's rate as a share of the video's; 0 cuts it.
	rate func(t time.Duration) float64
	rtt  time.Duration
	loss float64
	// rivalWindow adds a TCP Reno flow with at most this many segments under way.
	rivalWindow float64
	rivalFrom   time.Duration
	// reports replaces transport-wide feedback with receiver reports this far apart.
	reports time.Duration
}

// world runs a thinned video through a Sender and a link, a tick at a time.
type world struct {
	scenario
	now    time.Duration
	rng    *rand.Rand
	events map[time.Duration][]func()
	sender *Sender

	packetizer rtppayload.Packetizer
	credit     float64 // bytes that the thinner may spend

	waiting []datagram // in the link's queue
	queued  int
	tokens  float64

	log        []sentRecord // by sequence number, which does not wrap here
	highest    int
	received   int
	acks       []Ack
	bytes      [2][]int // delivered in each second: ours and the rival's
	worstDelay time.Duration

	window, threshold, inFlight float64 // of the rival
	recoverAt                   time.Duration
}

type datagram struct {
	size, flow int
	arrive     func()
}

type sentRecord struct {
	Packet
	arrived time.Duration
}

func simulate(s scenario, length time.Duration) *world {
	w := &world{
		scenario: s, rng: rand.New(rand.NewPCG(4, 4)), events: map[time.Duration][]func(){},
		sender: NewSender(testLimits), highest: -1, window: 4, threshold: s.rivalWindow,
	}
	for flow := range w.bytes {
		w.bytes[flow] = make([]int, (length+playout)/time.Second+1)
	}
	for ; w.now < length+playout; w.now += tick {
		for i := 0; i < len(w.events[w.now]); i++ {
			w.events[w.now][i]()
		}
		delete(w.events, w.now)
		if w.now%framePeriod == 0 && w.now < length {
			w.encode(int(w.now / framePeriod))
		}
		w.send()
		w.sendRival()
		w.forward()
		w.giveFeedback()
	}
	return w
}

func (w *world) after(d time.Duration, do func()) {
	at := w.now + max(d, tick)
	w.events[at] = append(w.events[at], do)
}

// back delivers feedback, unless the link is cut or loses it.
func (w *world) back(do func()) {
	if w.rate(w.now) > 0 && w.rng.Float64() >= w.loss {
		w.after(w.rtt/2, do)
	}
}

// encode makes a frame of an IPPP stream whose bases take a fifth of its bytes,
// and thins it to the Sender's target.
func (w *world) encode(number int) {
	size := videoRate / 8 * framePeriod.Seconds() * gop / (gop + 3)
	base := packet.Header{Frame: uint64(number), DTS: w.now, PTS: w.now, Layers: 4, Priority: 0xEF - packet.Priority(number%gop), Refs: packet.Refs{1}}
	if number%gop == 0 {
		size *= 4
		base.Key, base.Priority, base.Refs, base.Description = true, 0xF0, packet.Refs{}, &packet.Description{Codec: packet.MPEG2}
	}
	target := float64(w.sender.Target(epoch + w.now))
	w.credit = min(w.credit+target/8*framePeriod.Seconds(), target/8/4)
	var payloads []rtppayload.Payload
	for layer, share := range []float64{0.2, 0.1, 0.25, 0.45} {
		p := packet.Packet{Header: base, Payload: make([]byte, int(size*share))}
		if layer > 0 {
			p.Header = packet.Header{Kind: packet.Refinement, Frame: base.Frame, Layer: uint8(layer), Priority: base.Priority - packet.Priority(0x30*layer)}
			if target > 0 && w.credit < 0 {
				break
			}
		}
		w.credit = max(w.credit-float64(p.Size()), -target/8/2)
		payloads = w.packetizer.Push(payloads, &p, 1400-rtpHeader)
	}
	for _, p := range w.packetizer.Flush(payloads) {
		header, _ := rtppayload.ParseHeader(p.Data)
		data := append(make([]byte, rtpHeader), p.Data...)
		w.sender.Push(epoch+w.now, Packet{Data: data, Header: header, Marker: p.Marker, Timestamp: p.Time}, len(p.Data))
	}
}

func (w *world) send() {
	for {
		p, _, ok := w.sender.Pop(epoch + w.now)
		if !ok {
			return
		}
		if int(p.Seq) == len(w.log) {
			w.log = append(w.log, sentRecord{Packet: p})
		}
		ack := Ack{Sent: epoch + w.now, Size: p.size()}
		if !w.enqueue(datagram{size: p.size(), arrive: func() { w.receive(p, ack) }}) {
			ack.Lost = true
			w.after(w.queueDelay()+w.rtt/2, func() { w.acks = append(w.acks, ack) })
		}
	}
}

func (w *world) queueDelay() time.Duration {
	return seconds(float64(8*w.queued) / max(w.rate(w.now)*videoRate, 1e5)).Round(tick)
}

// enqueue offers a datagram to a link with a queue of 200 ms.
func (w *world) enqueue(d datagram) bool {
	if w.rng.Float64() < w.loss || float64(w.queued+d.size) > w.rate(w.now)*videoRate/8/5 {
		return false
	}
	w.waiting, w.queued = append(w.waiting, d), w.queued+d.size
	return true
}

func (w *world) forward() {
	w.tokens += w.rate(w.now) * videoRate / 8 * tick.Seconds()
	for len(w.waiting) > 0 && w.tokens >= float64(w.waiting[0].size) {
		d := w.waiting[0]
		w.waiting, w.queued, w.tokens = w.waiting[1:], w.queued-d.size, w.tokens-float64(d.size)
		w.bytes[d.flow][w.now/time.Second] += d.size
		w.after(w.rtt/2, d.arrive)
	}
	if len(w.waiting) == 0 {
		w.tokens = 0
	}
}

func (w *world) receive(p Packet, ack Ack) {
	ack.Arrived = remoteClock + w.now
	w.acks = append(w.acks, ack)
	w.received++
	if r := &w.log[p.Seq]; r.arrived == 0 {
		r.arrived = w.now
	}
	for ; w.highest < int(p.Seq); w.highest++ {
		w.request(w.highest + 1)
		w.worstDelay = max(w.worstDelay, w.now-p.Timestamp)
	}
	if acks := w.acks; p.Marker && w.reports == 0 {
		w.acks = nil
		w.back(func() { w.sender.Acknowledge(epoch+w.now, acks) })
	}
}

// request asks for a missing packet until it comes or is too late.
func (w *world) request(seq int) {
	if r := &w.log[seq]; r.arrived == 0 && w.now < r.Timestamp+playout {
		w.back(func() { w.sender.Request(epoch+w.now, uint16(seq)) })
		w.after(w.rtt+100*time.Millisecond, func() { w.request(seq) })
	}
}

func (w *world) giveFeedback() {
	if w.reports > 0 && w.now%w.reports == 0 && w.highest >= 0 {
		report := Report{Highest: uint16(w.highest), Lost: int32(w.highest + 1 - w.received)}
		w.back(func() { w.sender.Report(epoch+w.now, report) })
	}
}

func (w *world) sendRival() {
	for w.now >= w.rivalFrom && w.inFlight+1 <= min(w.window, w.rivalWindow) {
		w.inFlight++
		if w.enqueue(datagram{size: 1500, flow: 1, arrive: func() { w.after(w.rtt/2, w.rivalAcked) }}) {
			continue
		}
		sent := w.now
		w.after(w.queueDelay()+w.rtt, func() {
			if w.inFlight--; sent >= w.recoverAt {
				w.window = max(w.window/2, 2)
				w.threshold, w.recoverAt = w.window, w.now
			}
		})
	}
}

func (w *world) rivalAcked() {
	if w.inFlight--; w.window < w.threshold {
		w.window++
	} else {
		w.window += 1 / w.window
	}
}

// shown returns the frames that could be decoded from what came in time.
func (w *world) shown() (frames []packet.Frame) {
	var (
		depacketizer rtppayload.Depacketizer
		assembler    packet.Assembler
		ledger       packet.Ledger
		packets      []packet.Packet
		assembled    []packet.Frame
	)
	for _, r := range w.log {
		if r.arrived > 0 && r.arrived <= r.Timestamp+playout {
			packets, _ = depacketizer.Push(packets, r.Data[rtpHeader:], r.Timestamp)
		}
	}
	for _, p := range packets {
		assembled = assembler.Push(assembled, p)
	}
	for _, f := range assembler.Flush(assembled) {
		if ledger.Admit(f.Base()) {
			frames = append(frames, f)
		}
	}
	return frames
}

// share returns the part of the link that a flow used from one second to another.
func (w *world) share(flow, from, to int) float64 {
	var bits, capacity float64
	for t := time.Duration(from) * time.Second; t < time.Duration(to)*time.Second; t += tick {
		capacity += w.rate(t) * videoRate * tick.Seconds()
	}
	for _, n := range w.bytes[flow][from:to] {
		bits += float64(8 * n)
	}
	return bits / capacity
}
