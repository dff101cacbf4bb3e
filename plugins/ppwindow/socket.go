package ppwindow

import (
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/lowdelay"
)

// roomWait is how long the task may take to notice a flush.
const roomWait = 50 * time.Millisecond

// tuneSocket limits the unsent bytes in the TCP socket of the next element. Left
// alone the kernel takes megabytes, which then cannot expire, and these sinks
// have no property for it. tcpclientsink does not even show its socket.
func (w *element) tuneSocket(factory string, sink *gstutil.Object) {
	var fds []int
	switch factory {
	case "tcpclientsink":
		host, _ := sink.Get("host").(string)
		port, _ := sink.Get("port").(int)
		fds = lowdelay.ConnectedTo(host, port)
	case "fdsink":
		if fd, ok := sink.Get("fd").(int); ok {
			fds = []int{fd}
		}
	case "tcpserversink", "multisocketsink", "multifdsink":
		w.Warn(gstutil.ErrSettings, "%s queues without pushing back, so ppwindow cannot fit the stream to the link: use ppserversink for both", factory)
	}
	for _, fd := range fds {
		tuned := lowdelay.Tune(fd)
		w.Infof("limited the send buffer of descriptor %d: %v", fd, tuned)
		if tuned && len(fds) == 1 { // of several, any may be another's
			w.socket.Store(&fd)
		}
	}
}

// awaitRoom waits until the link takes a packet, or the element flushes. The
// sink's write would not wait: the kernel fills its last segment to 64 KiB.
func (w *element) awaitRoom() {
	for fd := w.socket.Load(); fd != nil && !lowdelay.HasRoom(*fd, roomWait); fd = w.socket.Load() {
		w.mu.Lock()
		flow := w.flow
		w.mu.Unlock()
		if flow != gstutil.FlowOK {
			return
		}
	}
}
