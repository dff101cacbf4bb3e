package main

import (
	"context"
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
	var forGES, checksums bool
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
			if checksums {
				if err := verifyClips(cmd, timeline); err != nil {
					return err
				}
			}
			cuts, err := layOut(cmd.Context(), timeline, fade)
			if err != nil {
				return err
			}
			lines := table(cuts)
			if forGES {
				lines = gesArguments(timeline, cuts, fade > 0)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(lines, "\n"))
			return err
		},
	}
	cmd.Flags().DurationVar(&fade, "fade", 0, "overlap the clips by this long, such as 0.5s")
	cmd.Flags().BoolVar(&forGES, "ges", false, "print the timeline as arguments for ges-launch-1.0, one a line")
	cmd.Flags().BoolVar(&checksums, "verify", false, "read the clips, and fail if a part that they need is damaged")
	return cmd
}

func verifyClips(cmd *cobra.Command, timeline *edit.Timeline) error {
	damaged := 0
	for _, c := range timeline.Clips {
		err := c.Verify(cmd.Context(), func(damage error) {
			damaged++
			cmd.PrintErrf("%s: %v\n", cmd.CommandPath(), c.Wrap(damage))
		})
		if err != nil {
			return c.Wrap(err)
		}
	}
	if damaged > 0 {
		return fmt.Errorf("the clips are damaged (parts: %d): pack their stores again, or cut around those parts", damaged)
	}
	return nil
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

const (
	// margin keeps a clip's ends inside its first and last frames. An editor takes a
	// rounding error of a nanosecond for another frame.
	margin = time.Microsecond
	// jitter is how far off the time between two frames can be, where a container
	// such as Matroska has rounded theirs to the millisecond.
	jitter = time.Millisecond
)

// grid is the times of the output's frames. Without a frame rate, every
// nanosecond is on it.
type grid struct{ frame float64 } // ns

func gridOf(video *packet.Description) grid {
	if video == nil || video.Rate.Num <= 0 {
		return grid{1}
	}
	return grid{float64(time.Second) / video.Rate.Float()}
}

// nearest returns the time of the frame nearest to t.
func (g grid) nearest(t time.Duration) time.Duration {
	return time.Duration(math.Round(math.Round(float64(t)/g.frame) * g.frame))
}

// whole returns the length of the whole frames in a length that may have jitter.
func (g grid) whole(length time.Duration) time.Duration {
	return g.nearest(length - time.Duration(max(g.frame/2-float64(jitter+margin), 0)))
}

// layOut puts every cut on the output's grid. A clip that reaches past a frame's
// time there, however little, gets a frame more, at the cost of the next clip.
func layOut(ctx context.Context, timeline *edit.Timeline, fade time.Duration) (cuts []cut, err error) {
	g := gridOf(leadVideo(timeline))
	fade = g.nearest(fade)
	var at time.Duration
	for i, c := range timeline.Clips {
		uri, err := clipURI(playlist.Clip{Location: c.Source.Location})
		if err != nil {
			return nil, err
		}
		from, err := g.enter(ctx, c)
		if err != nil {
			return nil, c.Wrap(err)
		}
		last := i == len(timeline.Clips)-1
		length, fades := max(g.whole(c.To-from), time.Duration(g.frame)), min(i, 1)+min(len(timeline.Clips)-1-i, 1)
		if fades > 0 && length <= time.Duration(fades)*fade+margin {
			return nil, c.Wrap(fmt.Errorf("the clip is %v long, too short for fades of %v", c.To-c.From, fade))
		}
		end := g.nearest(at + length)
		if last && c.To-from > length+jitter+margin { // nothing follows that part of a frame could displace
			end = at + c.To - from
		}
		start := max(at-2*margin, 0)
		cuts = append(cuts, cut{c.Source.Line, start, from - c.Store.Start(), end - 2*margin - start, uri, c.Store.Streams()[c.Store.Lead()].Description})
		at = g.nearest(end - fade)
	}
	return cuts, nil
}

// enter returns the time in a clip's store that goes on the grid. Where sound
// comes first, it leaves out as much of it as puts the pictures there too.
func (g grid) enter(ctx context.Context, c *edit.Clip) (time.Duration, error) {
	s := c.Store
	if !s.Streams()[s.Lead()].IsVideo() {
		return c.From, nil
	}
	picture, err := s.NextPicture(ctx, s.Stretch, s.Lead(), c.From)
	if err != nil || picture >= c.To {
		return c.From, err
	}
	return max(picture-g.whole(picture-c.From), c.From), nil
}

func table(cuts []cut) (lines []string) {
	for _, c := range cuts {
		lines = append(lines, fmt.Sprintf("%d\t%.3f\t%.3f\t%.3f\t%s", c.line, c.start.Seconds(), c.inpoint.Seconds(), c.duration.Seconds(), c.uri))
	}
	return lines
}

// gesArguments gives the timeline the format of its first clip: left to itself,
// ges-launch-1.0 resamples to 30 frames per second.
func gesArguments(timeline *edit.Timeline, cuts []cut, fades bool) (arguments []string) {
	var tracks []string
	video := leadVideo(timeline)
	if video != nil {
		// GES shrinks the picture in a timeline whose pixels are not square.
		width, height := squareSize(video)
		caps := fmt.Sprintf("video/x-raw,width=%d,height=%d,pixel-aspect-ratio=1/1", width, height)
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
	late := margin
	if fades && video != nil { // GES seeks again at each end of a fade, and must not land in the frame before
		late = jitter + 3*margin
	}
	for _, c := range cuts {
		arguments = append(arguments, "+clip", gesEscaper.Replace(c.uri), "start="+gesTime(c.start), "inpoint="+gesTime(c.inpoint+late), "duration="+gesTime(c.duration))
		if c.video.Codec.IsVideo() {
			arguments = append(arguments, fit(c.video, video)...)
		}
	}
	return arguments
}

// gesEscaper protects an argument from ges-launch-1.0, which makes the whole
// timeline the path of a URI, and so unescapes it once.
var gesEscaper = strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23")

// squareSize returns a picture's size in square pixels. Encoders want it even.
func squareSize(d *packet.Description) (width, height int) {
	exact := float64(d.Width)
	if d.PixelAspect.Num != d.PixelAspect.Den {
		exact *= d.PixelAspect.Float()
	}
	return 2 * int(math.Round(exact/2)), d.Height + d.Height%2
}

// fit centres a picture in a frame, as large as it fits. GES would go by the
// numbers of pixels alone.
func fit(picture, frame *packet.Description) []string {
	width, height := squareSize(picture)
	if width == 0 || height == 0 {
		return nil
	}
	frameWidth, frameHeight := squareSize(frame)
	scale := min(float64(frameWidth)/float64(width), float64(frameHeight)/float64(height))
	width, height = int(math.Round(scale*float64(width))), int(math.Round(scale*float64(height)))
	return strings.Fields(fmt.Sprintf("set-posx %d set-posy %d set-width %d set-height %d", (frameWidth-width)/2, (frameHeight-height)/2, width, height))
}

var audioLayout = regexp.MustCompile(`, (rate|channels)=\(int\)(\d+)`)

// gesTime adds a fraction of a nanosecond, since the time is read as a float
// and truncated.
func gesTime(t time.Duration) string { return fmt.Sprintf("%d.%09d3", t/time.Second, t%time.Second) }
