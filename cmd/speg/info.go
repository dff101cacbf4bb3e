package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/playlist"
	"github.com/gst-speg/gst-speg/internal/ranges"
	"github.com/gst-speg/gst-speg/internal/store"
)

func init() { subcommands = append(subcommands, newInfoCommand) }

// withStore runs use on the store at a path or URI, and names that in errors.
func withStore(cmd *cobra.Command, location string, use func(*store.Store) error) error {
	clip, err := playlist.ParseClip(location)
	if err != nil {
		return usageError{err}
	}
	if clip.From != 0 || clip.To != 0 {
		return usageErrorf("this command takes a whole store, without #t=: launch/render writes out a clip")
	}
	s, err := store.Open(cmd.Context(), clip.Location)
	if err != nil {
		return fmt.Errorf("%s: %w", ranges.Redacted(clip.Location), err)
	}
	defer func() { _ = s.Close() }() // nothing was written
	return use(s)
}

// storeInfo is what `speg info --json` prints. Durations are in seconds.
type storeInfo struct {
	Version   int          `json:"version"`
	Complete  bool         `json:"complete"`
	Duration  float64      `json:"duration"`
	Size      int64        `json:"size"`
	Stretches int          `json:"stretches"`
	Streams   []streamInfo `json:"streams"`
}

type streamInfo struct {
	Type       string  `json:"type"`
	Codec      string  `json:"codec"`
	Caps       string  `json:"caps,omitempty"`
	Width      int     `json:"width,omitempty"`
	Height     int     `json:"height,omitempty"`
	FrameRate  float64 `json:"frame_rate,omitempty"`
	Interlaced bool    `json:"interlaced,omitempty"`
	Frames     int64   `json:"frames"`
	KeyFrames  int64   `json:"key_frames"`
	Duration   float64 `json:"duration"`
	Size       int64   `json:"size"`
	Bitrate    int64   `json:"bitrate"`
}

func newInfoCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "info STORE",
		Short: "Describe a store",
		Long:  "Describe a store, which may be a URL, from its root alone.",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return withStore(cmd, args[0], func(s *store.Store) error {
				if s.Damage != nil {
					cmd.PrintErrf("%s: warning: %v\n", cmd.CommandPath(), s.Damage)
				}
				if !asJSON {
					return describeStore(s).print(cmd.OutOrStdout())
				}
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				return encoder.Encode(describeStore(s))
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func describeStore(s *store.Store) storeInfo {
	info := storeInfo{Version: store.Version, Complete: s.Complete(), Duration: (s.End() - s.Start()).Seconds(), Size: s.Size(), Stretches: s.Len()}
	for _, stream := range s.Streams() {
		d := stream.Description
		if d == nil {
			continue
		}
		next := streamInfo{
			Type: "video", Codec: d.Codec.String(), Caps: d.Caps, Width: d.Width, Height: d.Height, FrameRate: frameRate(s, stream), Interlaced: d.Interlaced,
			Frames: stream.Frames, KeyFrames: stream.Keys, Duration: max(stream.End-s.Start(), 0).Seconds(), Size: stream.Bytes,
		}
		if !stream.IsVideo() {
			next.Type = "audio"
			next.Codec, _, _ = strings.Cut(d.Caps, ",")
		}
		if next.Duration > 0 {
			next.Bitrate = int64(8 * float64(stream.Bytes) / next.Duration)
		}
		info.Streams = append(info.Streams, next)
	}
	return info
}

// frameRate returns the rate that a video stream declares, or else its average.
func frameRate(s *store.Store, stream store.Stream) float64 {
	if rate := stream.Description.Rate.Float(); rate > 0 || !stream.IsVideo() || stream.End <= s.Start() {
		return rate
	}
	return float64(stream.Frames) / (stream.End - s.Start()).Seconds()
}

func (info storeInfo) print(w io.Writer) error {
	state := "complete"
	if !info.Complete {
		state = "unfinished: it plays up to its last complete stretch"
	}
	text := fmt.Sprintf("format     SPEG store, version %d, %s\nduration   %.3f s\nsize       %d bytes\nstretches  %d\n",
		info.Version, state, info.Duration, info.Size, info.Stretches)
	for i, s := range info.Streams {
		what := fmt.Sprintf("%q, %d frames", s.Codec, s.Frames)
		if s.Type == "video" {
			what = fmt.Sprintf("%s, %dx%d, %.5g frames/s, %d frames (%d key)", s.Codec, s.Width, s.Height, s.FrameRate, s.Frames, s.KeyFrames)
		}
		text += fmt.Sprintf("stream %-3d %s: %s, %.3f s, %d kbit/s\n", i, s.Type, what, s.Duration, s.Bitrate/1000)
	}
	_, err := io.WriteString(w, text)
	return err
}
