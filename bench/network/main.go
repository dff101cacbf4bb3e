// Command network streams a clip between two network namespaces over links
// that misbehave, with the launch scripts and with a stock RTP pipeline, and
// checks what a viewer would have seen against the project's targets.
//
//	sudo go run ./bench/network [-rows half,cut] [-transports rtp,stock] [-footage FILE]
//	sudo go run ./bench/network -picture docs/bad-link.png
//
// It needs root, ffmpeg, iproute2 and a build of the plugin, and runs from the
// project's root. It exits with 1 if a target is missed.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"text/tabwriter"
)

var (
	rowNames       = flag.String("rows", "", "rows to run, separated by commas (default: all)")
	transportNames = flag.String("transports", "", "transports to run: rtp, http, stock (default: all)")
	footage        = flag.String("footage", "", "video to encode the clip from (default: a test pattern)")
	bitrate        = flag.Int("bitrate", 1_500_000, "the clip's rate in bits per second")
	parallel       = flag.Int("parallel", 8, "number of links at a time")
	comparison     = flag.String("picture", "", "PNG file for what stock RTP and ours show at one instant of the half-rate link")
	keep           = flag.String("keep", "", "folder to leave the recordings, logs and lists of pictures in")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := benchmark(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "network:", err)
		os.Exit(1)
	}
}

func benchmark(ctx context.Context) error {
	if os.Geteuid() != 0 {
		return errors.New("making network namespaces takes root")
	}
	trials, err := chosenTrials()
	if err != nil {
		return err
	}
	dir := *keep
	if dir == "" {
		if dir, err = os.MkdirTemp("", "speg-network"); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
	} else if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	c, err := makeClip(ctx, filepath.Join(dir, "clip.mkv"))
	if err != nil {
		return err
	}
	fmt.Printf("MPEG-2 %dx%d, %.0f kbit/s, %v; %d links\n\n", width, height, c.rate/1000, clipLength, len(trials))

	// Scoring waits until all links are done, so that it does not disturb them.
	for batch := range slices.Chunk(trials, max(*parallel, 1)) {
		var running sync.WaitGroup
		for _, t := range batch {
			name := fmt.Sprintf("%d-%s-%s", slices.Index(trials, t)+1, t.row.name, t.transport.name)
			running.Go(func() { t.err = t.run(ctx, c, filepath.Join(dir, name)) })
		}
		running.Wait()
	}
	if err := report(ctx, c, trials); err != nil || *comparison == "" {
		return err
	}
	return drawComparison(ctx, trials[0], trials[1], *comparison)
}

func chosenTrials() (trials []*trial, err error) {
	if *comparison != "" {
		*rowNames, *transportNames = "half", "stock,rtp"
	}
	chosenRows, err := choose(rows, *rowNames, func(r row) string { return r.name })
	if err != nil {
		return nil, err
	}
	chosenTransports, err := choose(transports, *transportNames, func(t transport) string { return t.name })
	for _, r := range chosenRows {
		for _, t := range chosenTransports {
			trials = append(trials, &trial{row: r, transport: t})
		}
	}
	return trials, err
}

func choose[T any](all []T, list string, name func(T) string) (chosen []T, err error) {
	if list == "" {
		return all, nil
	}
	var names []string
	for _, item := range all {
		names = append(names, name(item))
	}
	for wanted := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, wanted)
		if i < 0 {
			return nil, fmt.Errorf("%q is not one of %s", wanted, strings.Join(names, ", "))
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

func report(ctx context.Context, c *clip, trials []*trial) error {
	var lines strings.Builder
	lines.WriteString("link\tover\tshown\tcorrupt\tPSNR\tfreeze\tdelay\tlink used\t\ttargets\n")
	missed := 0
	for _, t := range trials {
		if t.err == nil {
			t.seen, t.err = t.score(ctx, c)
		}
		if t.err != nil {
			return fmt.Errorf("%s over %s: %w", t.row.name, t.transport.name, t.err)
		}
		s := t.seen
		figure, met := t.row.judge(s)
		verdict := "met"
		if !met || s.corrupt() > 0 {
			if verdict = "missed"; !t.transport.stock {
				verdict = "MISSED"
				missed++
			}
		}
		fmt.Fprintf(&lines, "%s\t%s\t%.1f%%\t%d\t%.1f dB\t%.2f s\t%.2f s\t%.0f%%\t%s\t%s\n", t.row.name, t.transport.name,
			100*s.shown(), s.corrupt(), s.psnr(), s.freeze().Seconds(), s.delay().Seconds(), 100*s.used, figure, verdict)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	_, err := table.Write([]byte(lines.String()))
	if err = errors.Join(err, table.Flush()); err == nil && missed > 0 {
		err = fmt.Errorf("%d of %d links missed their targets", missed, len(trials))
	}
	return err
}
