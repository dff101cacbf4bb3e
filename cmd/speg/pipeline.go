package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/go-gst/go-gst/gst"
	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/plugins"
)

// pollInterval is how soon a running pipeline notices an interrupt.
const pollInterval = 50 * time.Millisecond

// errUnlinked means that two elements of a pipeline have no format in common.
var errUnlinked = errors.New("cannot link the pipeline")

// initGStreamer starts GStreamer with this program's own copy of the elements.
var initGStreamer = sync.OnceValue(func() error {
	gst.Init(nil)
	return plugins.Register()
})

// newPipeline builds a pipeline from gst-launch syntax. Pass any text that
// comes from the user through quote.
func newPipeline(format string, args ...any) (*gst.Pipeline, error) {
	if err := initGStreamer(); err != nil {
		return nil, err
	}
	pipeline, err := gst.NewPipelineFromString(fmt.Sprintf(format, args...))
	if err != nil && strings.HasPrefix(err.Error(), "could not link") {
		return nil, fmt.Errorf("%w: %w", errUnlinked, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot build the pipeline: %w; check that GStreamer's base, good, bad, ugly and libav plugins are installed", err)
	}
	return pipeline, nil
}

// quote makes text one property value in gst-launch syntax.
func quote(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

// runPipeline plays a pipeline to its end, its first error or an interrupt, and
// stops it. It prints warnings, and calls tick, if set, many times a second.
func runPipeline(cmd *cobra.Command, pipeline *gst.Pipeline, tick func()) error {
	// The bus says why a start failed, and stopping cannot fail.
	startErr := pipeline.SetState(gst.StatePlaying)
	defer func() { _ = pipeline.SetState(gst.StateNull) }()
	bus := pipeline.GetPipelineBus()
	for cmd.Context().Err() == nil {
		message := bus.TimedPopFiltered(gst.ClockTime(pollInterval), gst.MessageEOS|gst.MessageError|gst.MessageWarning)
		switch {
		case message == nil && startErr != nil:
			return fmt.Errorf("cannot start the pipeline: %w", startErr)
		case message == nil:
		case message.Type() == gst.MessageEOS:
			return nil
		case message.Type() == gst.MessageError:
			return fmt.Errorf("%s: %w", message.Source(), message.ParseError())
		case strings.Contains(message.ParseWarning().DebugString(), "failed delayed linking"): // it would wait for ever
			return fmt.Errorf("%w: %s has a stream that nothing takes", errUnlinked, message.Source())
		default:
			cmd.PrintErrf("%s: warning: %s: %v\n", cmd.CommandPath(), message.Source(), message.ParseWarning())
		}
		if tick != nil {
			tick()
		}
	}
	return context.Cause(cmd.Context())
}

// shareRead returns how much of its input a source element has read, from 0 to 1.
func shareRead(source *gst.Element) float64 {
	_, position := source.QueryPosition(gst.FormatBytes)
	if ok, size := source.QueryDuration(gst.FormatBytes); ok && size > 0 {
		return float64(position) / float64(size)
	}
	return 0
}
