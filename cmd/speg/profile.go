package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/policy"
	"github.com/gst-speg/gst-speg/internal/profile"
)

func init() { subcommands = append(subcommands, newProfileCommand) }

var orders = []string{"distortion", "even"}

type profileOptions struct {
	policy, temporal, spatial, order string
	window                           int
	duration                         time.Duration
	output                           string
	json                             bool
}

func newProfileCommand() *cobra.Command {
	var o profileOptions
	cmd := &cobra.Command{
		Use:   "profile FILE",
		Short: "Measure what a policy does at each threshold",
		Long: `Measure what a policy does at each threshold.

The video in FILE (MPEG-1/2, H.264 or H.265, in any container) goes through
spegenc, qosmap, ppdrop, spegdec and a decoder at each of the 16 thresholds.
Utility, frame rate, detail, PSNR, bandwidth and decoding CPU are printed, and
plotted with --output.`,
		Example: `  speg profile film.mpg --policy keep-motion -o film.svg
  speg profile film.mpg --temporal-utility 25:1,12:0.8,5:0 --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&o.policy, "policy", policy.Auto.String(), "one of "+strings.Join(policy.Names(), ", "))
	flags.StringVar(&o.temporal, "temporal-utility", "", `frames per second to utility, as in "30:1,5:0"`)
	flags.StringVar(&o.spatial, "spatial-utility", "", `share of detail kept to utility, as in "1:1,0:0"`)
	flags.StringVar(&o.order, "order", orders[0], "how refinements are ranked: "+strings.Join(orders, " or "))
	flags.IntVar(&o.window, "window", mapper.DefaultWindow, "the mapper's window, in frames")
	flags.DurationVar(&o.duration, "duration", 30*time.Second, "how much of the video to measure; 0 for all")
	flags.StringVarP(&o.output, "output", "o", "", "plot to this .svg or .png file")
	flags.BoolVar(&o.json, "json", false, "print JSON instead of a table")
	cobra.CheckErr(errors.Join(
		cmd.RegisterFlagCompletionFunc("policy", cobra.FixedCompletions(policy.Names(), cobra.ShellCompDirectiveNoFileComp)),
		cmd.RegisterFlagCompletionFunc("order", cobra.FixedCompletions(orders, cobra.ShellCompDirectiveNoFileComp)),
		cmd.MarkFlagFilename("output", "svg", "png")))
	return cmd
}

func (o *profileOptions) plotFormat() string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(o.output), "."))
}

// check returns the policy that the options name, or the first mistake in them.
func (o *profileOptions) check() (p policy.Policy, err error) {
	if p.Name, err = policy.ParseName(o.policy); err != nil {
		return p, usageErrorf("--policy: %w", err)
	}
	if p.Temporal, err = policy.ParseTemporal(o.temporal); err != nil {
		return p, usageErrorf("--temporal-utility: %w", err)
	}
	if p.Spatial, err = policy.ParseSpatial(o.spatial); err != nil {
		return p, usageErrorf("--spatial-utility: %w", err)
	}
	switch {
	case !slices.Contains(orders, o.order):
		return p, usageErrorf("--order must be %s", strings.Join(orders, " or "))
	case o.window < 1 || o.window > mapper.MaxWindow:
		return p, usageErrorf("--window must be from 1 to %d frames", mapper.MaxWindow)
	case o.duration < 0:
		return p, usageErrorf("--duration must not be negative")
	case o.output == "":
		return p, nil
	case o.plotFormat() != "svg" && o.plotFormat() != "png":
		return p, usageErrorf("--output must end in .svg or .png")
	}
	// A sweep takes too long to learn only afterwards that the plot has nowhere to go.
	_, err = os.Stat(filepath.Dir(o.output))
	return p, err
}

// settings returns the options that differ from the defaults, as qosmap's properties.
func (o *profileOptions) settings() string {
	text := "policy=" + o.policy
	if o.temporal != "" {
		text += " temporal-utility=" + quote(o.temporal)
	}
	if o.spatial != "" {
		text += " spatial-utility=" + quote(o.spatial)
	}
	if o.order != orders[0] {
		text += " order=" + o.order
	}
	if o.window != mapper.DefaultWindow {
		text += fmt.Sprintf(" window=%d", o.window)
	}
	return text
}

func (o *profileOptions) run(cmd *cobra.Command, file string) error {
	p, err := o.check()
	if err != nil {
		return err
	}
	if _, err := os.Stat(file); err != nil {
		return err
	}
	s := sweeper{cmd: cmd}
	if err := s.sweep(file, o.settings(), o.duration); err != nil {
		return err
	}
	full := &s.Tallies[0]
	result := profile.Profile{
		File: filepath.Base(file), Policy: o.settings(), Codec: full.Codec.String(),
		Frames: len(full.Detail), Duration: full.Duration.Seconds(), Points: s.Points(p, s.busy),
	}
	if o.json {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetIndent("", "  ")
		err = encoder.Encode(result)
	} else {
		_, err = io.WriteString(cmd.OutOrStdout(), profileTable(&result))
	}
	if err != nil || o.output == "" {
		return err
	}
	var image bytes.Buffer
	if err := result.Plot(&image, o.plotFormat()); err != nil {
		return err
	}
	return os.WriteFile(o.output, image.Bytes(), 0o666)
}

func profileTable(p *profile.Profile) string {
	decibels := func(psnr *float64) string {
		if psnr == nil {
			return "exact"
		}
		return fmt.Sprintf("%.1f", *psnr)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s, %d frames, %.1f s, %s\n", p.File, p.Codec, p.Frames, p.Duration, p.Policy)
	text.WriteString("threshold  utility  frames/s  detail  PSNR dB  with freezes   kbit/s  bandwidth   CPU\n")
	for _, t := range p.Points {
		fmt.Fprintf(&text, "%9d  %7.2f  %8.1f  %5.0f%%  %7s  %12s  %7.0f  %8.1f%%  %3.0f%%\n", t.Threshold, t.Utility, t.FrameRate,
			100*t.Detail, decibels(t.PSNR), decibels(t.ScreenPSNR), t.Bitrate/1000, 100*t.Bandwidth, 100*t.CPU)
	}
	return text.String()
}
