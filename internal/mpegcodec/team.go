package mpegcodec

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// autoThreads bounds the automatic number of threads.
	autoThreads = 4
	// linger is how long a thread stays awake for what is known to be coming.
	// To sleep and wake can take as long on a virtual machine.
	linger = time.Millisecond
)

// ballast is counted as heap but never touched. Without it the heap is so small
// that the collector takes a core from the threads every few frames.
var ballast = sync.OnceValue(func() []byte { return make([]byte, 12<<20) })

// team shares the bands of a frame among threads. The zero value is ready to use.
type team struct {
	latest  atomic.Pointer[task]
	helpers atomic.Int32
}

// task is the work on one frame. Who starts it can do something else before joining in.
type task struct {
	work    func(band int) error
	size    int
	helpers int32
	// followed says that the next task starts as soon as this one is joined.
	followed   atomic.Bool
	next, done atomic.Int32
	pending    sync.WaitGroup
	errs       [maxBands]error
}

// start sets all threads but the caller's to work; 0 threads is automatic.
func (m *team) start(threads, bands int, work func(band int) error) *task {
	if threads == 0 {
		threads = min(runtime.GOMAXPROCS(0), autoThreads)
	}
	t := &task{work: work, size: bands, helpers: int32(min(threads, bands) - 1)}
	t.pending.Add(bands)
	m.latest.Store(t)
	for range t.helpers - m.helpers.Load() {
		ballast()
		m.helpers.Add(1)
		go m.help(t)
	}
	return t
}

func (m *team) help(t *task) {
	defer m.helpers.Add(-1)
	for m.helpers.Load() <= t.helpers {
		t.run()
		if spinWhile(func() bool { return m.latest.Load() == t && t.followed.Load() }); m.latest.Load() == t {
			return
		}
		t = m.latest.Load()
	}
}

// join takes on the bands that are left, and waits for the others.
func (t *task) join(followed bool) error {
	t.followed.Store(followed)
	t.run()
	spinWhile(func() bool { return followed && int(t.done.Load()) < t.size })
	t.pending.Wait()
	return errors.Join(t.errs[:t.size]...)
}

func (t *task) run() {
	for i := int(t.next.Add(1)) - 1; i < t.size; i = int(t.next.Add(1)) - 1 {
		t.one(i)
		t.done.Add(1)
	}
}

func (t *task) one(band int) {
	defer t.pending.Done()
	defer func() { // no caller could recover another goroutine's panic
		if cause := recover(); cause != nil {
			t.errs[band] = fmt.Errorf("internal error, please report it: %v", cause)
		}
	}()
	t.errs[band] = t.work(band)
}

func spinWhile(waiting func() bool) {
	for began := time.Now(); waiting() && time.Since(began) < linger; {
	}
}
