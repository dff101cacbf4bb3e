package gstutil_test

import (
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
)

type action int

const (
	pass action = iota
	wait
	crash
)

var (
	mode = gstutil.Enum("mode", "Mode", "What to do with a buffer", "GstProbeMode", pass,
		[]gstutil.EnumValue[action]{{pass, "pass", "Pass it"}, {wait, "wait", "Wait for its time"}, {crash, "crash", "Panic"}})
	delay = gstutil.Duration("delay", "Delay", "Latency to report (ns)", 0, 0, time.Hour)
	label = gstutil.String("label", "Label", "Any text but one", "").Check(func(s string) error {
		if s == "bad" {
			return errors.New("choose another")
		}
		return nil
	})

	anyPads   = []gstutil.PadTemplate{gstutil.SinkTemplate("ANY"), gstutil.SrcTemplate("ANY")}
	finalized atomic.Int64

	probeClass = &gstutil.Class{
		Name: "probe", LongName: "Probe", Classification: "Filter", Description: "Exercises gstutil",
		Pads: anyPads, Properties: []gstutil.Property{mode, delay, label}, New: newProbe,
	}
	probeBinClass = &gstutil.Class{
		Name: "probebin", LongName: "Probe bin", Classification: "Filter", Description: "Wraps a probe",
		Parent: gstutil.Bin, Pads: anyPads, Properties: probeClass.PropertiesNamed("delay"),
		New: func(e *gstutil.Element) gstutil.Impl {
			children, _ := e.AddChain("identity", "probe")
			e.Forward(children[1], delay)
			return probeBin{children[1]}
		},
	}
)

type probeBin struct{ child *gstutil.Object }

func (b probeBin) Stats() gstutil.Fields { return b.child.ReadStats() }

type probe struct {
	*gstutil.Element
	sink, src *gstutil.Pad
	waiter    gstutil.Waiter
	buffers   atomic.Uint64
}

func newProbe(e *gstutil.Element) gstutil.Impl {
	p := &probe{Element: e}
	p.sink = e.StaticPad("sink", gstutil.PadFuncs{Chain: p.chain, Event: p.event, ProxyCaps: true})
	p.src = e.StaticPad("src", gstutil.PadFuncs{Query: p.query, ProxyCaps: true})
	return p
}

func (p *probe) Stats() gstutil.Fields { return gstutil.Fields{"buffers": p.buffers.Load()} }
func (p *probe) Finalize()             { finalized.Add(1) }

func (p *probe) chain(b *gstutil.Buffer) gstutil.Flow {
	p.buffers.Add(1)
	if mode.Get(p.Element) == crash {
		b.Unref()
		panic("on purpose")
	}
	if mode.Get(p.Element) == wait && p.waiter.Wait(p.Element, b.PTS()) != gstutil.WaitReached {
		b.Unref()
		return gstutil.FlowFlushing
	}
	return p.src.Push(b)
}

func (p *probe) event(e *gstutil.Event) bool {
	if e.Type() == gstutil.EventFlushStart {
		p.waiter.SetFlushing(true)
	}
	return p.sink.DefaultEvent(e)
}

func (p *probe) query(q *gstutil.Query) bool {
	ok := p.src.DefaultQuery(q)
	if ok && q.Type() == gstutil.QueryLatency {
		q.SetLatency(q.Latency().Add(delay.Get(p.Element)))
	}
	return ok
}

func start(t *testing.T, description string) *gsttest.Harness {
	h := gsttest.New(t, description, probeClass, probeBinClass)
	h.Start("test/x-data", gstutil.FormatTime)
	return h
}

func TestBuffersKeepTheirBytesTimesAndFlags(t *testing.T) {
	h := start(t, "probe")
	in := []gsttest.Buffer{
		{Data: []byte("abc"), PTS: 3, DTS: gstutil.None, Duration: 5, Flags: gstutil.BufferDeltaUnit},
		{},
	}
	for _, b := range in {
		require.Equal(t, gstutil.FlowOK, h.Push(b))
	}
	assert.Equal(t, in, h.Finish())
	assert.Equal(t, gstutil.Fields{"buffers": uint64(2)}, h.Element.ReadStats())
}

func TestPanicBecomesAnElementError(t *testing.T) {
	h := start(t, "probe mode=crash")
	assert.Equal(t, gstutil.FlowError, h.PushBytes([]byte{1}))
	assert.Contains(t, h.AwaitError(), "on purpose")
}

func TestRefusedValueKeepsTheElementFromStarting(t *testing.T) {
	p := gsttest.Launch(t, "fakesrc num-buffers=1 ! probe name=p label=bad ! fakesink", probeClass)
	require.ErrorContains(t, p.Run(t.Context()), `label="bad": choose another`)
	p.SetState(gstutil.StateNull)
	require.NoError(t, p.Child("p").Set("label", "good"))
	require.NoError(t, p.Run(t.Context()))
}

func TestRefusedValueWhilePlayingLeavesTheOldOne(t *testing.T) {
	h := start(t, "probe label=good")
	require.NoError(t, h.Element.Set("label", "bad"))
	assert.Contains(t, h.AwaitError(), "choose another")
	assert.Equal(t, "good", h.Element.Get("label"))
	assert.Equal(t, "pass", h.Element.Get("mode"))
	assert.Error(t, h.Element.Set("delay", 2*time.Hour))
}

func TestBinForwardsPropertiesToItsChild(t *testing.T) {
	h := start(t, "probebin delay=7")
	latency, ok := h.Downstream().Latency()
	require.True(t, ok)
	assert.Equal(t, time.Duration(7), latency.Min)
	h.PushBytes([]byte{1})
	assert.EqualValues(t, 1, h.Element.ReadStats().Int("buffers"))
}

func TestClockWaitEndsOnTimeOrOnFlush(t *testing.T) {
	h := start(t, "probe mode=wait")
	flows := make(chan gstutil.Flow)
	push := func(pts time.Duration) { flows <- h.Push(gsttest.Buffer{PTS: pts}) }
	go push(time.Second)
	h.Crank()
	assert.Equal(t, gstutil.FlowOK, <-flows)
	go push(time.Hour)
	h.PushEvent(gstutil.NewFlushStartEvent())
	assert.Equal(t, gstutil.FlowFlushing, <-flows)
}

func TestClosedPipelineFreesItsElements(t *testing.T) {
	require.NoError(t, gstutil.Register(probeClass))
	before := finalized.Load()
	p, err := gstutil.Launch("fakesrc num-buffers=3 ! probe ! fakesink")
	require.NoError(t, err)
	require.NoError(t, p.Run(t.Context()))
	p.Close()
	assert.Equal(t, before+1, finalized.Load())
}

func TestFieldsSurviveTheTripThroughC(t *testing.T) {
	require.NoError(t, gstutil.Init())
	s := gstutil.Structure{Name: "all", Fields: gstutil.Fields{
		"b": true, "i": -1, "u": uint(2), "l": int64(-3), "ul": uint64(4), "d": 0.5, "s": "a, b", "f": gstutil.Fraction{30, 1},
		"bytes": []byte{1, 2}, "list": []any{gstutil.Structure{Name: "in", Fields: gstutil.Fields{"x": 1}}},
	}}
	e := gstutil.NewCustomEvent(gstutil.EventCustomUpstream, s)
	defer e.Unref()
	assert.Equal(t, s, e.Structure())
	caps := gstutil.Caps("a/b, x=1, y=2").With(gstutil.Fields{"x": nil, "data": []byte{7}})
	assert.Equal(t, gstutil.Fields{"y": 2, "data": []byte{7}}, caps.Structure().Fields)
	assert.Empty(t, caps.Intersect("a/b, y=3"))
}

func TestSegmentMapsTimestampsToRunningTime(t *testing.T) {
	require.NoError(t, gstutil.Init())
	s := gstutil.NewSegment(gstutil.FormatTime)
	require.True(t, s.DoSeek(gstutil.SeekTo(10, gstutil.SeekFlush)))
	assert.EqualValues(t, 5, s.RunningTime(15))
	assert.EqualValues(t, 15, s.Timestamp(5))
	assert.Equal(t, gstutil.None, s.RunningTime(5))
	early, _ := s.SignedRunningTime(-5)
	assert.EqualValues(t, -15, early)
}
