package restore

import "github.com/gst-speg/gst-speg/internal/packet"

const (
	// pictureShare is the part of a player's work that it does for each picture,
	// whatever its size. The rest goes by the bytes.
	pictureShare = 0.6
	// workFade makes a workload remember about a hundred frames.
	workFade = 0.99
)

// workload knows how a stream's recent work is spread over the priorities.
type workload struct{ frames, bytes spread }

type spread struct {
	at    [int(packet.Highest) + 1]float64
	total float64
}

func (s *spread) add(p packet.Priority, n float64) { s.at[p], s.total = s.at[p]+n, s.total+n }

func (s *spread) fade() {
	for i, n := range s.at {
		if s.at[i] = n * workFade; n < 1e-9 { // or it would become a slow subnormal
			s.at[i] = 0
		}
	}
	s.total *= workFade
}

func (w *workload) add(f *packet.Frame) {
	w.frames.fade()
	w.bytes.fade()
	w.frames.add(f.Layers[0].Priority, 1)
	for i := range f.Layers {
		w.bytes.add(f.Layers[i].Priority, float64(len(f.Layers[i].Payload)+1))
	}
}

// cutoff returns the lowest priority from which on the work is within a share of all.
func (w *workload) cutoff(share float64) packet.Priority {
	left, p := 1.0, packet.Priority(0)
	for ; left > share && p.Level() < packet.LevelAlways; p++ {
		left -= pictureShare*w.frames.at[p]/w.frames.total + (1-pictureShare)*w.bytes.at[p]/w.bytes.total
	}
	return p
}
