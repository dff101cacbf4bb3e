// Package mapping holds the properties of every element that maps a policy to
// priorities.
package mapping

import (
	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/policy"
)

var (
	policyName = policyProperty(policy.Auto)
	temporal   = utility("temporal-utility", "Temporal utility",
		`Frames per second (or a percentage of the stream's) to utility, as in "30:1,5:0"; replaces the policy's`,
		policy.ParseTemporal)
	spatial = utility("spatial-utility", "Spatial utility",
		`Share of detail kept to utility, as in "1:1,0:0"; replaces the policy's`,
		policy.ParseSpatial)
	order = gstutil.Enum("order", "Order", "How refinements are ranked",
		"GstSpegOrder", mapper.ByDistortion, []gstutil.EnumValue[mapper.Order]{
			{Value: mapper.ByDistortion, Nick: "distortion", Blurb: "By the distortion removed per byte, dependent frames included"},
			{Value: mapper.Even, Nick: "even", Blurb: "Plane by plane, evenly spaced"},
		})
	window = gstutil.Uint("window", "Window",
		"Frames in view when one is mapped; all but one add latency, so keep it small for live use",
		mapper.DefaultWindow, 1, mapper.MaxWindow)
)

func policyProperty(initial policy.Name) *gstutil.Prop[policy.Name] {
	return gstutil.Enum("policy", "Policy", "What to give up first when not everything fits",
		"GstSpegPolicy", initial, []gstutil.EnumValue[policy.Name]{
			choice(policy.Auto, "Lose frames first in still scenes, detail first in busy ones"),
			choice(policy.Balanced, "Lose frames and detail together"),
			choice(policy.KeepMotion, "Lose all detail before any frame"),
			choice(policy.KeepDetail, "Lose frames, down to one a second, before any detail"),
		})
}

func choice(name policy.Name, blurb string) gstutil.EnumValue[policy.Name] {
	return gstutil.EnumValue[policy.Name]{Value: name, Nick: name.String(), Blurb: blurb}
}

func utility(name, nick, blurb string, parse func(string) (policy.Utility, error)) *gstutil.Prop[string] {
	return gstutil.String(name, nick, blurb, "").Check(func(text string) error {
		_, err := parse(text)
		return err
	})
}

// Properties returns the mapper's properties, followed by an element's own.
func Properties(own ...gstutil.Property) []gstutil.Property {
	return append([]gstutil.Property{policyName, temporal, spatial, order, window}, own...)
}

// PropertiesWith returns the mapper's properties with another default policy,
// for a bin that forwards them and sets that policy on its qosmap.
func PropertiesWith(initial policy.Name) []gstutil.Property {
	return append([]gstutil.Property{policyProperty(initial)}, Properties()[1:]...)
}

// Config returns what the properties say. It is cheap, unless a utility is set
// and has to be parsed.
func Config(e *gstutil.Element) mapper.Config {
	c := mapper.Config{Policy: policy.Policy{Name: policyName.Get(e)}, Order: order.Get(e), Window: int(window.Get(e))}
	// The properties hold no text that does not parse.
	c.Policy.Temporal, _ = policy.ParseTemporal(temporal.Get(e))
	c.Policy.Spatial, _ = policy.ParseSpatial(spatial.Get(e))
	return c
}
