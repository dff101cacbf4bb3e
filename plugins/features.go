package plugins

import (
	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
	"github.com/gst-speg/gst-speg/plugins/ppdrop"
	"github.com/gst-speg/gst-speg/plugins/ppserversink"
	"github.com/gst-speg/gst-speg/plugins/ppwindow"
	"github.com/gst-speg/gst-speg/plugins/qosmap"
	"github.com/gst-speg/gst-speg/plugins/rtpspeg"
	"github.com/gst-speg/gst-speg/plugins/rtptfrc"
	"github.com/gst-speg/gst-speg/plugins/spegdec"
	"github.com/gst-speg/gst-speg/plugins/spegdemux"
	"github.com/gst-speg/gst-speg/plugins/spegenc"
	"github.com/gst-speg/gst-speg/plugins/spegmixed"
	"github.com/gst-speg/gst-speg/plugins/spegmux"
	"github.com/gst-speg/gst-speg/plugins/spegshape"
	"github.com/gst-speg/gst-speg/plugins/spegsink"
	"github.com/gst-speg/gst-speg/plugins/spegsrc"
)

// features lists the plugin's elements and typefinders.
var features = []gstutil.Feature{
	ppserversink.Class,
	ppdrop.Class,
	ppwindow.Class,
	packetio.TypeFinder,
	spegdemux.Class,
	spegenc.Class,
	spegmux.Class,
	spegdec.Class,
	spegshape.Class,
	qosmap.Class,
	rtpspeg.PayClass,
	rtpspeg.DepayClass,
	rtptfrc.Class,
	spegmixed.VideoClass,
	spegmixed.AudioClass,
	spegsink.Class,
	spegsrc.Class,
	spegsrc.ParseClass,
	spegsrc.TypeFinder,
}
