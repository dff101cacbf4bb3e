package plugins

import (
	"github.com/gst-speg/gst-speg/gstutil"
)

// features lists the plugin's elements and typefinders.
var features = []gstutil.Feature{
	// One a line.
}
