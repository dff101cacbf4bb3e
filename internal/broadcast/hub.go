// Package broadcast serves one live packet stream to many viewers, each through
// a Priority-Progress window of their own over shared packets. A Hub and its
// Viewers are the logic, on the caller's time; a Server puts them on HTTP.
package broadcast

import (
	"errors"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/policy"
)

// Config is what a Hub does for every viewer.
type Config struct {
	// MaxViewers is how many viewers can watch at once.
	MaxViewers int
	// Latency is the size of a viewer's window: how long a frame may wait.
	Latency time.Duration
	// Backlog is how far in the past a viewer starts, at least. What exceeds
	// Latency is the viewer's reserve against delay on the link.
	Backlog time.Duration
}

// ErrFull means that Config.MaxViewers are watching.
var ErrFull = errors.New("the server has as many viewers as it takes: try again later, or raise its max-clients")

// Hub holds the recent frames of a stream. It is safe for concurrent use.
type Hub struct {
	mu       sync.RWMutex
	config   Config
	source   feed
	policies map[policy.Name]*feed // those that are being watched
	viewers  int
	ended    bool
}

// Configure sets the configuration. Present viewers keep their latency.
func (h *Hub) Configure(c Config) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.config = c
}

// Publish adds a frame or a mark, in decode order. Its payloads must stay unchanged.
func (h *Hub) Publish(now time.Duration, frame packet.Frame) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.ended = false
	h.source.push(now, frame)
	h.source.trim(now, &h.config)
	for _, f := range h.policies {
		f.push(now, frame)
		f.trim(now, &h.config)
	}
}

// End says that the stream is over: viewers finish once they have had the rest.
func (h *Hub) End(now time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.ended = true
	for _, f := range h.policies {
		f.drain(now)
	}
}

// Join adds a viewer, who must Leave. With a nil policy the viewer gets the
// priorities that the stream came with.
func (h *Hub) Join(name *policy.Name) (*Viewer, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.viewers >= h.config.MaxViewers {
		return nil, ErrFull
	}
	f := &h.source
	if name != nil {
		f = h.feedFor(*name)
	}
	h.viewers++
	f.viewers++
	return &Viewer{hub: h, feed: f}, nil
}

func (h *Hub) feedFor(name policy.Name) *feed {
	if f := h.policies[name]; f != nil {
		return f
	}
	f := &feed{
		mapper:       &mapper.Mapper{Config: mapper.Config{Policy: policy.Policy{Name: name}, Window: policyWindow}},
		descriptions: h.source.descriptions,
	}
	var last time.Duration
	for _, r := range h.source.records {
		last = r.arrived
		f.push(last, r.frame)
	}
	if h.ended {
		f.drain(last)
	}
	if h.policies == nil {
		h.policies = map[policy.Name]*feed{}
	}
	h.policies[name] = f
	return f
}

func (h *Hub) leave(f *feed) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.viewers--
	f.viewers--
	for name, f := range h.policies {
		if f.viewers == 0 {
			delete(h.policies, name)
		}
	}
}
