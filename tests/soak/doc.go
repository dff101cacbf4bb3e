// Package soak holds the long tests of the elements: scripts/soak runs them,
// with the race detector and GStreamer's leaks tracer.
package soak
