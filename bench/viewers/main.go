// Command viewers measures what viewers cost: one ppserversink with a crowd of
// them on loopback, and one more viewer beside one more ffmpeg transcode.
//
//	GST_PLUGIN_PATH=build go run ./bench/viewers [-viewers 500] [-footage FILE]
//
// It needs Linux, ffmpeg and a build of the plugin, and exits with 1 if a target
// is missed.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"time"
)

const (
	maxMemory     = 200e6
	maxCostRatio  = 1.0 / 50
	crowdBitrate  = 1_500_000
	sdBitrate     = 4_000_000
	frameRate     = 25
	costedViewers = 100
	costedDrops   = 20
)

var (
	viewers = flag.Int("viewers", 500, "size of the crowd, a tenth of which is slow")
	length  = flag.Duration("length", 30*time.Second, "length of the clips")
	footage = flag.String("footage", "", "video to encode the clips from (default: a test pattern)")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	dir, err := os.MkdirTemp("", "speg-viewers")
	if err == nil {
		err = errors.Join(crowd(ctx, dir), oneMore(ctx, dir), os.RemoveAll(dir))
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "viewers:", err)
		os.Exit(1)
	}
}

func crowd(ctx context.Context, dir string) error {
	clip, err := encode(ctx, dir, "352x288", crowdBitrate)
	if err != nil {
		return err
	}
	slow := *viewers / 10
	r, err := serve(ctx, clip, *viewers-slow, slow)
	if err != nil {
		return err
	}
	fmt.Printf("%d viewers of %.1f Mbit/s for %v\n", *viewers, float64(crowdBitrate)/1e6, *length)
	fmt.Printf("  server: %.0f MB at most (target %.0f), %.0f%% of a core\n", r.memory/1e6, maxMemory/1e6, 100*r.cpu.Seconds()/length.Seconds())
	fmt.Printf("  %d fast: the worst got %.1f%% of its frames, %.1f%% whole\n", *viewers-slow, 100*r.fast.frames, 100*r.fast.whole)
	fmt.Printf("  %d at %.0f%% of the rate: the worst got %.1f%% of its frames\n", slow, 100*slowShare, 100*r.slow.frames)
	if r.memory > maxMemory || r.fast.whole < 1 {
		return errors.New("the crowd missed its target")
	}
	return nil
}

func oneMore(ctx context.Context, dir string) error {
	clip, err := encode(ctx, dir, "720x576", sdBitrate)
	if err != nil {
		return err
	}
	var transcode, bare, dropping time.Duration
	branch := fmt.Sprintf(" t. ! ppdrop bitrate=%d ! fakesink async=false", sdBitrate/2)
	source := "filesrc location=" + clip + " ! spegenc ! qosmap ! tee name=t allow-not-linked=true"
	for cpu, command := range map[*time.Duration]string{
		&transcode: fmt.Sprintf("ffmpeg -v error -threads 1 -i %s -threads 1 -c:v mpeg2video -g 12 -bf 2 -b:v %d -f null -", clip, sdBitrate/2),
		&bare:      "gst-launch-1.0 -q " + source + branch,
		&dropping:  "gst-launch-1.0 -q " + source + strings.Repeat(branch, 1+costedDrops),
	} {
		if *cpu, err = run(ctx, strings.Fields(command)...); err != nil {
			return err
		}
	}
	one, err := serve(ctx, clip, 1, 0)
	if err != nil {
		return err
	}
	many, err := serve(ctx, clip, 1+costedViewers, 0)
	if err != nil {
		return err
	}
	fmt.Printf("CPU time for one more viewer of SD at %.0f Mbit/s, per second of video (target 1/%.0f)\n", sdBitrate/1e6, 1/maxCostRatio)
	fmt.Printf("  %-20s %6.2f ms\n", "ffmpeg transcode", 1000*transcode.Seconds()/length.Seconds())
	return errors.Join(
		judge("ppdrop", (dropping-bare)/costedDrops, transcode),
		judge("ppserversink client", (many.cpu-one.cpu)/costedViewers, transcode))
}

func judge(name string, cost, transcode time.Duration) error {
	ratio := cost.Seconds() / transcode.Seconds()
	fmt.Printf("  %-20s %6.2f ms  1/%.0f\n", name, 1000*cost.Seconds()/length.Seconds(), 1/ratio)
	if ratio > maxCostRatio {
		return fmt.Errorf("%s missed its target", name)
	}
	return nil
}

func encode(ctx context.Context, dir, size string, bitrate int) (string, error) {
	path := filepath.Join(dir, size+".m2v")
	input := []string{"-f", "lavfi", "-i", "testsrc2=size=" + size + ",noise=alls=12:allf=t"}
	if *footage != "" {
		input = []string{"-stream_loop", "-1", "-i", *footage}
	}
	options := fmt.Sprintf("-an -t %f -s %s -r %d -c:v mpeg2video -g 12 -bf 2 -qmin 1 -b:v %d -maxrate %[4]d -bufsize %[4]d",
		length.Seconds(), size, frameRate, bitrate)
	_, err := run(ctx, append(append(append([]string{"ffmpeg", "-v", "error"}, input...), strings.Fields(options)...), path)...)
	return path, err
}

// run returns the CPU time that a command takes.
func run(ctx context.Context, command ...string) (time.Duration, error) {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("%s: %w: %s", command[0], err, output)
	}
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), nil
}
