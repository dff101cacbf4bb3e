package broadcast

import (
	"fmt"
	"net/url"

	"github.com/gst-speg/gst-speg/internal/policy"
)

// parseQuery returns the policy that a viewer asks for, or nil. Other
// parameters are left to whatever proxy stands in front.
func parseQuery(query string) (*policy.Name, error) {
	values, err := url.ParseQuery(query)
	if err != nil {
		return nil, fmt.Errorf("the query is malformed (%w): write it as ?policy=keep-detail", err)
	}
	if !values.Has("policy") {
		return nil, nil
	}
	name, err := policy.ParseName(values.Get("policy"))
	if err != nil {
		return nil, err
	}
	return &name, nil
}
