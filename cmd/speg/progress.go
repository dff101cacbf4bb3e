package main

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress is a progress bar on standard error. It shows only on a terminal.
type progress struct{ bar *progressbar.ProgressBar }

const progressSteps = 1000

func newProgress(cmd *cobra.Command, what string) progress {
	file, ok := cmd.ErrOrStderr().(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return progress{}
	}
	return progress{progressbar.NewOptions(progressSteps,
		progressbar.OptionSetWriter(file),
		progressbar.OptionSetDescription(what),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish())}
}

// set shows the share of the work that is done, from 0 to 1. A terminal that
// cannot be written to is no reason to stop the work.
func (p progress) set(share float64) {
	if p.bar != nil {
		_ = p.bar.Set(min(int(max(share, 0)*progressSteps), progressSteps-1))
	}
}

// finish removes the bar.
func (p progress) finish() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
