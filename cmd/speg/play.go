package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/go-gst/go-gst/gst"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/gst-speg/gst-speg/internal/playlist"
)

func init() { subcommands = append(subcommands, newPlayCommand) }

func newPlayCommand() *cobra.Command {
	var videoSink, audioSink string
	var paused bool
	cmd := &cobra.Command{
		Use:   "play STORE|LIST",
		Short: "Play a store or a play-list, from disk or a web server",
		Long: `Play a store or an M3U play-list, given as a path or a URL. A store's name
may end in a stretch of time, such as #t=10,20.5.

Keys, typed in the terminal or piped in:

` + keyHelp(),
		Example: "  speg play film.speg\n  speg play 'http://localhost:8080/film.speg#t=1:30,2:00'\n  speg play cut.m3u",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			// Some of the sinks that GStreamer tries without a display crash.
			if videoSink == "" && runtime.GOOS == "linux" && os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") == "" {
				cmd.PrintErrf("%s: warning: no display, so no picture is shown: on a console, give --video-sink kmssink\n", cmd.CommandPath())
				videoSink = "fakesink sync=true"
			}
			p, err := newPlayer(args[0], videoSink, audioSink)
			if err != nil {
				return err
			}
			defer p.close()
			p.paused = paused
			return play(cmd, p)
		},
	}
	cmd.Flags().StringVar(&videoSink, "video-sink", "", "where pictures go, in gst-launch syntax (default: automatic)")
	cmd.Flags().StringVar(&audioSink, "audio-sink", "", "where sound goes, in gst-launch syntax (default: automatic)")
	cmd.Flags().BoolVar(&paused, "paused", false, "start paused")
	return cmd
}

// clipURI returns the URI by which GStreamer finds spegsrc for a clip.
func clipURI(clip playlist.Clip) (string, error) {
	uri := clip.Location
	if !playlist.IsRemote(uri) {
		path, err := filepath.Abs(uri)
		if err != nil {
			return "", err
		}
		uri = (&url.URL{Scheme: "file", Path: path}).String()
	}
	if clip.From > 0 || clip.To > 0 {
		uri += fmt.Sprintf("#t=%.9f", clip.From.Seconds())
	}
	if clip.To > 0 {
		uri += fmt.Sprintf(",%.9f", clip.To.Seconds())
	}
	return "speg+" + uri, nil
}

// play runs the player until it quits, fails or has played to the end.
func play(cmd *cobra.Command, p *player) error {
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if in, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(in.Fd())) {
		state, err := term.MakeRaw(int(in.Fd()))
		if err != nil {
			return err
		}
		defer func() { _ = term.Restore(int(in.Fd()), state) }() // a terminal that is gone needs none
	}
	screen := newStatusLine(cmd.OutOrStdout())
	defer screen.finish()
	typed := readKeys(ctx, cmd.InOrStdin())
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	p.applyState()
	for {
		keys := typed
		if !p.ready {
			keys = nil // they wait until there is something to navigate
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case key, more := <-keys:
			if !more {
				typed = nil
			} else if p.press(key) {
				screen.report(p)
			}
		case <-poll.C:
		}
		if err := p.readBus(screen); err != nil {
			return err
		}
		if p.quit || typed == nil && p.paused {
			return nil
		}
		screen.update(p)
	}
}

// readBus takes the pipeline's messages, and returns its error if it has one.
func (p *player) readBus(screen *statusLine) error {
	for {
		message := p.bus.PopFiltered(gst.MessageEOS | gst.MessageError | gst.MessageWarning | gst.MessageAsyncDone | gst.MessageLatency)
		if message == nil {
			return nil
		}
		switch message.Type() {
		case gst.MessageError:
			return errors.New(message.ParseError().Error())
		case gst.MessageWarning:
			screen.println("warning: " + message.ParseWarning().Error())
		case gst.MessageLatency:
			gst.ToGstBin(p.pipeline).RecalculateLatency()
		case gst.MessageEOS:
			p.reachEnd()
		default:
			p.ready = true
		}
	}
}

// statusLine is rewritten in place on a terminal. Elsewhere it is printed once
// after each key.
type statusLine struct {
	out      io.Writer
	terminal *os.File
	shown    string
}

const eraseLine = "\r\x1b[K"

func newStatusLine(out io.Writer) *statusLine {
	s := &statusLine{out: out}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		s.terminal = file
		s.println("space pause   ←→↑↓ seek   [ ] speed   r reverse   , . step   q quit")
	}
	return s
}

// write ignores errors: a status that cannot be shown is no reason to stop playing.
func (s *statusLine) write(text string) { _, _ = io.WriteString(s.out, text) }

func (s *statusLine) println(text string) {
	if s.terminal != nil {
		text = eraseLine + text + "\r"
	}
	s.shown = ""
	s.write(text + "\n")
}

func (s *statusLine) report(p *player) {
	if s.terminal == nil {
		p.settle()
		s.println(p.status())
	}
}

func (s *statusLine) update(p *player) {
	if s.terminal == nil {
		return
	}
	text := p.status()
	if width, _, err := term.GetSize(int(s.terminal.Fd())); err == nil && width > 0 {
		text = text[:min(len(text), width-1)]
	}
	if text != s.shown {
		s.shown = text
		s.write(eraseLine + text)
	}
}

func (s *statusLine) finish() {
	if s.shown != "" {
		s.write("\r\n")
	}
}
