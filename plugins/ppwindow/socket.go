package ppwindow

import (
	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/lowdelay"
)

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
		w.Infof("limited the send buffer of descriptor %d: %v", fd, lowdelay.Tune(fd))
	}
}
