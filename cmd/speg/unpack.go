package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/store"
)

func init() { subcommands = append(subcommands, newUnpackCommand) }

// muxers names the muxer for each extension of a container.
var muxers = map[string]string{
	".ts": "mpegtsmux", ".m2ts": "mpegtsmux m2ts-mode=true", ".mkv": "matroskamux", ".mp4": "mp4mux", ".mov": "qtmux", ".avi": "avimux",
	".mpg": "mpegpsmux", ".mpeg": "mpegpsmux", ".vob": "mpegpsmux",
}

// fineMatroska carries streams to ffmpeg, with times to a tenth of a millisecond.
const fineMatroska = "matroskamux streamable=true timecodescale=100000"

// headroom keeps the first decoding times above 0, as a buffer's have to be.
const headroom = 10 * time.Second

// bareVideo names the codecs for each extension of an elementary stream.
var bareVideo = map[string][]packet.Codec{
	".m1v": {packet.MPEG1, packet.MPEG2}, ".m2v": {packet.MPEG1, packet.MPEG2}, ".mpv": {packet.MPEG1, packet.MPEG2},
	".h264": {packet.H264}, ".264": {packet.H264}, ".h265": {packet.H265}, ".265": {packet.H265}, ".hevc": {packet.H265},
}

func extensions[V any](m map[string]V) string { return strings.Join(slices.Sorted(maps.Keys(m)), " ") }

func newUnpackCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "unpack IN.speg OUT",
		Short: "Give back the streams of a store",
		Long: `Give back the streams of a store, which may be a URL, without re-encoding.

OUT's extension names a container for all the streams:
  ` + extensions(muxers) + `
or a file for the first video stream alone, which for MPEG-1 and MPEG-2 is the
original byte for byte:
  ` + extensions(bareVideo) + `

Of a damaged store OUT gets what is intact, and the exit code is 1.`,
		Example: "  speg unpack film.speg film.mkv",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			extension := strings.ToLower(filepath.Ext(args[1]))
			if muxers[extension] == "" && bareVideo[extension] == nil {
				return usageErrorf("cannot tell a format from the name %s: end it in one of %s %s", args[1], extensions(muxers), extensions(bareVideo))
			}
			return withStore(cmd, args[0], func(s *store.Store) error {
				u := &unpacker{cmd: cmd, store: s, only: -1}
				err := writeOutput(args[1], args[0], force, func(partial string) error { return u.unpack(extension, partial) })
				if err == nil && u.damaged > 0 {
					return fmt.Errorf("the store is damaged: %s lacks the parts named above, and what depends on them", args[1])
				}
				return err
			})
		},
	}
	cmd.Flags().BoolVarP(&force, "force", "f", false, "replace OUT if it exists")
	return cmd
}

// unpacker writes a store's packets to a pipe, which a pipeline reads.
type unpacker struct {
	cmd   *cobra.Command
	store *store.Store
	// only is the one stream that is wanted, or -1.
	only    int
	damaged int
	reached atomic.Int64 // a time in the store
}

var videoParsers = map[packet.Codec]string{
	packet.MPEG1: "mpegvideoparse", packet.MPEG2: "mpegvideoparse", packet.H264: "h264parse", packet.H265: "h265parse",
}

// ffmpegFormat returns ffmpeg's name for a container if GStreamer 1.22 cannot be
// trusted with it. It has no MP4 muxer for MPEG-1 and MPEG-2 video, puts E-AC-3 only
// in Matroska, and makes a sound program stream only of one video stream with MPEG audio.
func ffmpegFormat(extension string, streams []store.Stream) (string, error) {
	var videos, mpegVideos, otherAudios int
	eac3 := false
	for _, stream := range streams {
		if d := stream.Description; stream.IsVideo() {
			if videos++; d.Codec <= packet.MPEG2 {
				mpegVideos++
			}
		} else if d != nil && audioAdapter(d.Caps) != "mpegaudioparse" {
			otherAudios++
			eac3 = eac3 || strings.HasPrefix(d.Caps, "audio/x-eac3")
		}
	}
	switch program := muxers[extension] == "mpegpsmux" && (videos > 1 || otherAudios > 0); {
	case program && mpegVideos < videos:
		return "", fmt.Errorf("a %s file cannot hold these streams: choose .mkv, .mp4 or .ts", extension)
	case program:
		return "vob", nil
	case (extension == ".mp4" || extension == ".mov") && (mpegVideos > 0 || eac3):
		return extension[1:], nil
	case extension == ".ts" && eac3:
		return "mpegts", nil
	}
	return "", nil
}

// bareBranch describes the pipeline from the packets to an elementary stream.
func (u *unpacker) bareBranch(extension string) (string, error) {
	u.only = u.store.Lead()
	switch codec := u.store.Streams()[u.only].Description.Codec; {
	case !slices.Contains(bareVideo[extension], codec):
		return "", fmt.Errorf("a %s file cannot hold %s: choose another extension", extension, codec)
	case codec == packet.H264 || codec == packet.H265:
		return fmt.Sprintf("spegdec ! %s ! video/x-%s,stream-format=byte-stream", videoParsers[codec], videoParsers[codec][:4]), nil
	}
	return "spegdec", nil
}

// branches describes the pipeline from the packets to a muxer.
func (u *unpacker) branches(muxer string) string {
	text, videos, audios := "spegdemux name=demux", 0, 0
	for _, stream := range u.store.Streams() {
		switch d := stream.Description; {
		case stream.IsVideo():
			text += fmt.Sprintf("  demux.video_%d ! %s ! spegdec ! %s ! mux.", videos, branchQueue, u.videoAdapter(stream))
			videos++
		case d != nil:
			if isLATM(d.Caps) {
				u.cmd.PrintErrf("%s: warning: no muxer takes AAC in LATM, so it is decoded to PCM\n", u.cmd.CommandPath())
			}
			text += fmt.Sprintf("  demux.audio_%d ! %s ! %s ! mux.", audios, branchQueue, audioAdapter(d.Caps))
			audios++
		}
	}
	return text + "  " + muxer + " name=mux"
}

// videoAdapter returns the elements that give video the framing that a muxer
// wants, and a frame rate, without which a parser forgets the durations.
func (u *unpacker) videoAdapter(stream store.Stream) string {
	parser := videoParsers[stream.Description.Codec]
	if d := stream.Description; d.Rate.Num > 0 || d.Codec <= packet.MPEG2 {
		return parser
	}
	return fmt.Sprintf("capssetter caps=video/x-%s,framerate=%.0f/1000 ! %s", parser[:4], 1000*frameRate(u.store, stream), parser)
}

// audioAdapter returns an element that gives audio the framing that a muxer
// wants. Its caps also let the muxer choose a pad before data flows.
func audioAdapter(caps string) string {
	switch name, _, _ := strings.Cut(caps, ","); {
	case name == "audio/mpeg" && strings.Contains(caps, "mpegversion=(int)1"):
		return "mpegaudioparse"
	case isLATM(caps):
		return "avdec_aac_latm ! audioconvert ! audio/x-raw,format=S16LE,layout=interleaved"
	case strings.HasSuffix(name, "lpcm"):
		return "dvdlpcmdec ! audioconvert"
	case name == "audio/mpeg":
		return "aacparse"
	case strings.HasSuffix(name, "ac3"):
		return "ac3parse"
	case name == "audio/x-raw":
		return "audioconvert"
	default:
		return "capsfilter caps=" + quote(name)
	}
}

// isLATM reports whether audio is AAC in a framing that no muxer takes and no parser converts.
func isLATM(caps string) bool { return strings.Contains(caps, "stream-format=(string)loas") }

// formats names the codecs of a store's streams.
func (u *unpacker) formats() string {
	var names []string
	for _, stream := range u.store.Streams() {
		if d := stream.Description; stream.IsVideo() {
			names = append(names, d.Codec.String())
		} else if d != nil {
			name, _, _ := strings.Cut(d.Caps, ",")
			names = append(names, name)
		}
	}
	return strings.Join(names, " with ")
}

func (u *unpacker) unpack(extension, out string) error {
	file := "filesink location=" + quote(out)
	if bareVideo[extension] != nil {
		branch, err := u.bareBranch(extension)
		if err != nil {
			return err
		}
		return u.run(branch, file)
	}
	format, err := ffmpegFormat(extension, u.store.Streams())
	if err != nil {
		return err
	}
	if format != "" {
		err = remux(format, out, func(sink string) error { return u.run(u.branches(fineMatroska), sink) })
	} else {
		err = u.run(u.branches(muxers[extension]), file)
	}
	if errors.Is(err, errUnlinked) {
		return fmt.Errorf("cannot put %s in a %s file: choose another container (.mkv and .mov take most)", u.formats(), extension)
	}
	if err != nil && extension != ".mkv" && u.cmd.Context().Err() == nil {
		return fmt.Errorf("%w\nNot every container takes every codec: .mkv takes most", err)
	}
	return err
}

func (u *unpacker) run(branches, sink string) error {
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(u.cmd.Context())
	fed := make(chan error, 1)
	go func() { fed <- errors.Join(u.feed(ctx, writer), writer.Close()) }()

	pipeline, err := newPipeline("fdsrc fd=%d blocksize=65536 ! video/x-speg ! %s ! %s", reader.Fd(), branches, sink)
	if err == nil {
		bar := newProgress(u.cmd, "unpacking")
		err = runPipeline(u.cmd, pipeline, func() { bar.set(float64(u.reached.Load()) / float64(max(u.store.End(), 1))) })
		bar.finish()
	}
	select {
	case feedErr := <-fed: // it ended by itself, so its error is the cause
		err = errors.Join(feedErr, err)
		fed <- nil
	default:
	}
	cancel()
	_ = reader.Close() // to end a write that waits
	if feedErr := <-fed; err == nil {
		return feedErr
	}
	return err
}

func (u *unpacker) feed(ctx context.Context, pipe *os.File) error {
	var data []byte
	return u.store.Scan(ctx, func(f packet.Frame) error {
		if u.only >= 0 && int(f.Stream) != u.only {
			return nil
		}
		data = data[:0]
		for _, p := range f.AppendPackets(nil) {
			// A stream that joined late is missing from the counts in earlier descriptions.
			if p.Description = among(p.Description, len(u.store.Streams())); u.only >= 0 {
				p.Stream, p.Description = 0, among(p.Description, 1)
			}
			if p.Timed() {
				u.reached.Store(int64(max(p.PTS, time.Duration(u.reached.Load()))))
				p.PTS, p.DTS = p.PTS+headroom, p.DTS+headroom
			}
			data = p.Append(data)
		}
		_, err := pipe.Write(data)
		return err
	}, func(damage error) {
		u.damaged++
		u.cmd.PrintErrf("%s: warning: %v\n", u.cmd.CommandPath(), damage)
	})
}

// among returns a description as that of one of so many streams.
func among(d *packet.Description, streams int) *packet.Description {
	if d == nil {
		return nil
	}
	counted := *d
	counted.Streams = streams
	return &counted
}
