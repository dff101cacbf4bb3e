package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/ranges"
	"github.com/gst-speg/gst-speg/internal/store"
)

func init() { subcommands = append(subcommands, newVerifyCommand) }

func newVerifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify STORE",
		Short: "Check a store's checksums",
		Long: `Read all of a store, which may be a URL, and name each part that is damaged.

The exit code is 1 if any is. A recording that was cut off is intact up to its
last complete stretch.`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return withStore(cmd, args[0], func(s *store.Store) error { return verify(cmd, s, ranges.Redacted(args[0])) })
		},
	}
}

func verify(cmd *cobra.Command, s *store.Store, name string) error {
	bar, frames, damaged := newProgress(cmd, "verifying"), 0, 0
	err := s.Scan(cmd.Context(), func(f packet.Frame) error {
		if bar.set(float64(s.BytesRead()) / float64(s.Size())); f.Mark == nil {
			frames++
		}
		return nil
	}, func(damage error) {
		damaged++
		cmd.PrintErrf("%s: %v\n", name, damage)
	})
	bar.finish()
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case damaged > 0:
		return fmt.Errorf("%s is damaged (parts: %d): it plays without them and what depends on them", name, damaged)
	}
	note := ""
	if !s.Complete() {
		note = "; the recording was not finished"
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: ok, %d frames in %d stretches%s\n", name, frames, s.Len(), note)
	return err
}
