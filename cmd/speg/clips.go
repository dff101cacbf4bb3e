package main

import (
	"fmt"
	"math"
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
	video                    *packet.Description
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
		cuts = append(cuts, cut{c.Source.Line, start, c.From - c.Store.Start() + margin, length, uri, c.Store.Streams()[c.Store.Lead()].Description})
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
	video := leadVideo(timeline)
	if video != nil {
		// GES shrinks the picture in a timeline whose pixels are not square.
		caps := fmt.Sprintf("video/x-raw,width=%d,height=%d,pixel-aspect-ratio=1/1", squareWidth(video), video.Height)
		if video.Rate.Num > 0 {
			caps += fmt.Sprintf(",framerate=%d/%d", video.Rate.Num, video.Rate.Den)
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
		if c.video.Codec.IsVideo() {
			arguments = append(arguments, fit(c.video, video)...)
		}
	}
	return arguments
}

// squareWidth returns a picture's width in square pixels. Encoders want it even.
func squareWidth(d *packet.Description) int {
	if d.PixelAspect.Num == d.PixelAspect.Den {
		return d.Width
	}
	return 2 * int(math.Round(d.PixelAspect.Float()*float64(d.Width)/2))
}

// fit centres a picture in a frame, as large as it fits. GES would go by the
// numbers of pixels alone.
func fit(picture, frame *packet.Description) []string {
	if picture.Height == 0 || squareWidth(picture) == 0 {
		return nil
	}
	scale := min(float64(squareWidth(frame))/float64(squareWidth(picture)), float64(frame.Height)/float64(picture.Height))
	width, height := int(math.Round(scale*float64(squareWidth(picture)))), int(math.Round(scale*float64(picture.Height)))
	return strings.Fields(fmt.Sprintf("set-posx %d set-posy %d set-width %d set-height %d", (squareWidth(frame)-width)/2, (frame.Height-height)/2, width, height))
}

var audioLayout = regexp.MustCompile(`, (rate|channels)=\(int\)(\d+)`)

// gesTime adds a fraction of a nanosecond, since the time is read as a float
// and truncated.
func gesTime(t time.Duration) string { return fmt.Sprintf("%d.%09d3", t/time.Second, t%time.Second) }
