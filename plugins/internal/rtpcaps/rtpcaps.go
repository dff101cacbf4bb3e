// Package rtpcaps holds what the RTP elements know of their caps.
package rtpcaps

import (
	"fmt"
	"strings"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
)

// Media is the format's media type in SDP, whatever streams it carries.
const Media = "video"

// Template is the caps of every RTP pad.
var Template = gstutil.Caps(fmt.Sprintf("application/x-rtp, media=(string)%s, clock-rate=(int)%d, encoding-name=(string)%s",
	Media, rtppayload.ClockRate, rtppayload.EncodingName))

// transportCC names the header extension that numbers packets for transport-wide feedback.
const transportCC = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"

// Sizes of header extensions (RFC 8285), in bytes.
const (
	extensionHeader = 4
	transportCCSize = 3
	largestOneByte  = 17
	oneByteIDs      = 14
)

// WithTransportCC returns caps that ask for transport-wide sequence numbers,
// unless they or other do so already.
func WithTransportCC(caps, other gstutil.Caps) gstutil.Caps {
	both := string(caps + other)
	for id := 1; id <= oneByteIDs && !strings.Contains(both, transportCC); id++ {
		if field := fmt.Sprint("extmap-", id); !strings.Contains(both, field+"=") {
			return caps.With(gstutil.Fields{field: transportCC})
		}
	}
	return caps
}

// HeaderSize returns the room to leave for the RTP header of packets with these caps.
func HeaderSize(caps gstutil.Caps) int {
	size := 0
	for name, value := range caps.Structure().Fields {
		switch {
		case !strings.HasPrefix(name, "extmap-"):
		case value == transportCC:
			size += transportCCSize
		default:
			size += largestOneByte
		}
	}
	if size > 0 {
		size = extensionHeader + (size+3)&^3
	}
	return gstutil.RTPHeaderSize + size
}
