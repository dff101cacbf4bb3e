// Slowcpu plays an MPEG-2 stream with half the CPU time that a stock player
// needs for it, with and without spegdec's shedding, and prints how each kept time.
//
//	GST_PLUGIN_PATH=build go run ./bench/slowcpu FILE.m2v
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	// The queue and the sink are set up as playbin's are.
	player = "avdec_mpeg2video max-threads=1 ! videoconvert ! video/x-raw,format=BGRx ! " +
		"queue max-size-buffers=3 max-size-bytes=0 max-size-time=0 ! fakesink"
	timed = player + " silent=false sync=true qos=true max-lateness=20000000"
	// settling is left out of the figures.
	settling = 3 * time.Second
)

func main() {
	if err := run(context.Background(), os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "slowcpu:", err)
		os.Exit(1)
	}
}

func launch(ctx context.Context, file, chain string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "gst-launch-1.0", append([]string{"-v", "filesrc", "location=" + file, "!"}, strings.Fields(chain)...)...)
	cmd.Stderr = os.Stderr
	return cmd
}

func run(ctx context.Context, args []string) error {
	if len(args) != 1 {
		return errors.New("usage: slowcpu FILE.m2v")
	}
	dir, err := os.MkdirTemp("", "slowcpu")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	packets := filepath.Join(dir, "packets")
	if err := launch(ctx, args[0], "spegenc ! qosmap ! filesink location="+packets).Run(); err != nil {
		return err
	}
	free := launch(ctx, args[0], "mpegvideoparse ! "+timed)
	all, err := play(free, 0)
	if err != nil {
		return err
	}
	length := all[len(all)-1].pts
	share := (free.ProcessState.UserTime() + free.ProcessState.SystemTime()).Seconds() / length.Seconds() / 2
	fmt.Printf("The limit is %.1f%% of one core.\n%-16s %9s %24s %18s\n", 100*share, "", "frames/s", "pause: median, 95%, most", "late: 95%, most")
	report("no limit", all, length)
	for _, c := range []struct{ name, file, front string }{{"stock", args[0], "mpegvideoparse"}, {"spegdec", packets, "spegdec threads=1"}} {
		shown, err := play(launch(ctx, c.file, c.front+" ! "+timed), share)
		if err != nil {
			return err
		}
		report(c.name, shown, length)
	}
	return nil
}

// picture is one that the sink showed, at a time since the pipeline started playing.
type picture struct{ pts, at time.Duration }

var shownLine = regexp.MustCompile(`chain .* pts: (\d+):(\d+):([\d.]+)`)

// play runs a player with a share of one core, 0 for no limit.
func play(cmd *exec.Cmd, share float64) (shown []picture, err error) {
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	var start time.Time
	stop := func() {}
	for lines := bufio.NewScanner(out); lines.Scan(); {
		match := shownLine.FindStringSubmatch(lines.Text())
		if match == nil {
			continue
		}
		pts, _ := time.ParseDuration(match[1] + "h" + match[2] + "m" + match[3] + "s")
		if shown == nil {
			if start = time.Now().Add(-pts); share > 0 {
				stop = limit(cmd.Process, share)
			}
		}
		shown = append(shown, picture{pts, time.Since(start)})
	}
	stop()
	if err = cmd.Wait(); err == nil && len(shown) < 2 {
		err = errors.New("the player showed no video")
	}
	return shown, err
}

func report(name string, shown []picture, length time.Duration) {
	pauses, lateness := []time.Duration{max(length-shown[len(shown)-1].at, 0)}, []time.Duration{0}
	for i := 1; i < len(shown); i++ {
		if shown[i].at > settling {
			pauses, lateness = append(pauses, shown[i].at-shown[i-1].at), append(lateness, shown[i].at-shown[i].pts)
		}
	}
	percentile := func(values []time.Duration, p int) int64 {
		slices.Sort(values)
		return values[(len(values)-1)*p/100].Milliseconds()
	}
	fmt.Printf("%-16s %9.1f %8d %5d %6d ms %8d %6d ms\n", name, float64(len(pauses)-1)/(length-settling).Seconds(),
		percentile(pauses, 50), percentile(pauses, 95), percentile(pauses, 100), percentile(lateness, 95), percentile(lateness, 100))
}
