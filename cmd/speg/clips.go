package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/playlist"
)

func init() { subcommands = append(subcommands, newClipsCommand) }

func newClipsCommand() *cobra.Command {
	var fade time.Duration
	var forGES bool
	cmd := &cobra.Command{
		Use:   "clips LIST",
		Short: "Check a play-list, and print its clips as they will be cut",
		Long: `Check that every clip of a play-list can be played, and print a line for each:
its line in the list, where it starts on the timeline and in its store, its
duration, and the store's URI. Times are in seconds, moved onto whole frames.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if fade < 0 {
				return usageErrorf("--fade cannot be negative")
			}
			timeline, err := edit.Open(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			defer func() { _ = timeline.Close() }() // nothing was written
			cuts, err := layOut(timeline, fade)
			if err != nil {
				return err
			}
			lines := table(cuts)
			if forGES {
				lines = gesArguments(timeline, cuts)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(lines, "\n"))
			return err
		},
	}
	cmd.Flags().DurationVar(&fade, "fade", 0, "overlap the clips by this long, such as 0.5s")
	cmd.Flags().BoolVar(&forGES, "ges", false, "print the timeline as arguments for ges-launch-1.0, one a line")
	return cmd
}

// cut is a clip as an editor places it.
type cut struct {
	line                     int
	start, inpoint, duration time.Duration
	uri                      string
}

// leadVideo returns the description of the timeline's first video stream, or nil.
func leadVideo(timeline *edit.Timeline) *packet.Description {
	for _, d := range timeline.Streams {
		if d.Codec.IsVideo() {
			return d
		}
	}
	return nil
}

// margin keeps a clip's ends inside its first and last frames. An editor takes a
// rounding error of a nanosecond for another frame.
const margin = time.Microsecond

func layOut(timeline *edit.Timeline, fade time.Duration) (cuts []cut, err error) {
	if video := leadVideo(timeline); video != nil && video.Rate.Num > 0 { // a whole number of frames
		fade = fade.Round(time.Second * time.Duration(video.Rate.Den) / time.Duration(video.Rate.Num))
	}
	var start time.Duration
	for i, c := range timeline.Clips {
		uri, err := clipURI(playlist.Clip{Location: c.Source.Location})
		if err != nil {
			return nil, err
		}
		length, fades := c.To-c.From-2*margin, min(i, 1)+min(len(timeline.Clips)-1-i, 1)
		if fades > 0 && length <= time.Duration(fades)*fade {
			return nil, c.Wrap(fmt.Errorf("the clip is %v long, too short for fades of %v", c.To-c.From, fade))
		}
		cuts = append(cuts, cut{c.Source.Line, start, c.From - c.Store.Start() + margin, length, uri})
		start += length - fade
	}
	return cuts, nil
}

func table(cuts []cut) (lines []string) {
	for _, c := range cuts {
		lines = append(lines, fmt.Sprintf("%d\t%.3f\t%.3f\t%.3f\t%s", c.line, c.start.Seconds(), c.inpoint.Seconds(), c.duration.Seconds(), c.uri))
	}
	return lines
}

// gesArguments gives the timeline the format of its first clip: left to itself,
// ges-launch-1.0 resamples to 30 frames per second.
func gesArguments(timeline *edit.Timeline, cuts []cut) (arguments []string) {
	var tracks []string
	if video := leadVideo(timeline); video != nil {
		caps := fmt.Sprintf("video/x-raw,width=%d,height=%d", video.Width, video.Height)
		if video.Rate.Num > 0 {
			caps += fmt.Sprintf(",framerate=%d/%d", video.Rate.Num, video.Rate.Den)
		}
		if video.PixelAspect.Num > 0 {
			caps += fmt.Sprintf(",pixel-aspect-ratio=%d/%d", video.PixelAspect.Num, video.PixelAspect.Den)
		}
		arguments, tracks = append(arguments, "--video-caps="+caps), append(tracks, "video")
	}
	if i := slices.IndexFunc(timeline.Streams, func(d *packet.Description) bool { return d.Codec == packet.Audio }); i >= 0 {
		caps := "audio/x-raw"
		for _, field := range audioLayout.FindAllStringSubmatch(timeline.Streams[i].Caps, -1) {
			caps += "," + field[1] + "=" + field[2]
		}
		arguments, tracks = append(arguments, "--audio-caps="+caps), append(tracks, "audio")
	}
	arguments = append(arguments, "--track-types="+strings.Join(tracks, "+"))
	for _, c := range cuts {
		arguments = append(arguments, "+clip", c.uri, "start="+gesTime(c.start), "inpoint="+gesTime(c.inpoint), "duration="+gesTime(c.duration))
	}
	return arguments
}

var audioLayout = regexp.MustCompile(`, (rate|channels)=\(int\)(\d+)`)

// gesTime adds a fraction of a nanosecond, since the time is read as a float
// and truncated.
func gesTime(t time.Duration) string { return fmt.Sprintf("%d.%09d3", t/time.Second, t%time.Second) }
