// Command store measures navigation, reading and opening on a 30-minute store,
// from disk and over a shaped HTTP link on loopback. It takes about five
// minutes and 1.5 GB of temporary space.
//
//	go run ./bench/store [-footage FILE] [-keep DIR] [-only navigation,pages,fast,links,opening,clip]
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/gst-speg/gst-speg/plugins"
)

var (
	footage  = flag.String("footage", "", "video `FILE` to encode and loop (default: generated)")
	only     = flag.String("only", "", "comma-separated `measures` to take (default: all)")
	matching = flag.String("action", "", "time only the navigation actions whose names contain `TEXT`")
	samples  = flag.Int("samples", 20, "times that each navigation action is taken")
	keep     = flag.String("keep", "", "`DIR`ectory in which to keep the films, and to find them next time")
	minutes  = flag.Int("minutes", 30, "length of the store")
)

// The link of the navigation targets.
const (
	roundTrip = 40 * time.Millisecond
	ampleLink = 4
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench/store:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := plugins.Register(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "speg-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	f, err := findFilm(ctx, cmp.Or(*keep, dir))
	if err != nil {
		return err
	}
	fmt.Printf("A store of %.0f minutes: 720x576 MPEG-2 with MP2 audio, %.2f Mbit/s\n", f.length.Minutes(), f.rate*8/1e6)
	for _, measure := range []struct {
		name string
		take func(context.Context, *film) error
	}{{"navigation", navigation}, {"pages", pages}, {"fast", fast}, {"links", links}, {"opening", opening}, {"clip", clip}} {
		if *only != "" && !slices.Contains(strings.Split(*only, ","), measure.name) {
			continue
		}
		if err := measure.take(ctx, f); err != nil {
			return fmt.Errorf("%s: %w", measure.name, err)
		}
	}
	return nil
}

// table prints a title and the head of a Markdown table.
func table(title string, columns ...string) {
	fmt.Printf("\n%s\n\n| %s |\n%s|\n", title, strings.Join(columns, " | "), strings.Repeat("|---", len(columns)))
}

func percentile(times []time.Duration, share float64) time.Duration {
	slices.Sort(times)
	return times[int(share*float64(len(times)-1)+0.5)]
}
