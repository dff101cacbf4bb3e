package rtptfrc

import (
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/tfrc"
)

const (
	// idleWait is how often the task looks at the rate while nothing happens.
	idleWait = 100 * time.Millisecond
	// targetSteps makes ppdrop hear of changes above one part in this many.
	targetSteps = 50
)

// step is what the task has to do next.
type step struct {
	packet tfrc.Packet
	send   bool
	wait   time.Duration
	// target is for ppdrop if steer is set.
	target uint64
	steer  bool
	drops  *gstutil.QoSReport
}

// send is the source pad's task.
func (p *pacer) send() {
	next, flow := p.nextStep()
	if flow != gstutil.FlowOK {
		p.src.PauseTask()
		return
	}
	if next.steer {
		p.sink.PushEvent(gstutil.NewCustomEvent(gstutil.EventCustomUpstream,
			gstutil.Structure{Name: "speg-bitrate", Fields: gstutil.Fields{"bitrate": next.target}}))
	}
	if next.packet.Marker && p.Logging() {
		p.Logf("%v", p.Stats())
	}
	if next.drops != nil {
		p.PostQoS(*next.drops)
	}
	if !next.send {
		select {
		case <-p.wake:
		case <-time.After(next.wait):
		}
		return
	}
	b := gstutil.NewBufferFrom(next.packet.Data)
	b.SetRTP(next.packet.Seq, next.packet.Marker)
	b.SetTimes(next.packet.Timestamp, gstutil.None, gstutil.None)
	flow = p.src.Push(b)
	p.update(func() {
		if p.sending = false; p.flow == gstutil.FlowOK {
			p.flow = flow
		}
	})
}

func (p *pacer) nextStep() (next step, flow gstutil.Flow) {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.changed.Broadcast() // dropping can empty the queue too
	if p.flow != gstutil.FlowOK {
		return next, p.flow
	}
	now := gstutil.SystemTime()
	next.packet, next.wait, next.send = p.sender.Pop(now)
	if p.sending = next.send; next.wait == 0 || next.wait > idleWait {
		next.wait = idleWait
	}
	next.target = p.sender.Target(now)
	if next.steer = max(next.target, p.target)-min(next.target, p.target) > p.target/targetSteps; next.steer {
		p.target = next.target
	}
	if stats := p.sender.Stats(); next.send && stats.Dropped > p.reported {
		p.reported = stats.Dropped
		t := next.packet.Timestamp
		next.drops = &gstutil.QoSReport{
			RunningTime: p.segment.RunningTime(t), StreamTime: p.segment.StreamTime(t), Timestamp: t, Duration: gstutil.None,
			Jitter: stats.Backlog, Processed: stats.Sent, Dropped: stats.Dropped,
		}
	}
	return next, gstutil.FlowOK
}
