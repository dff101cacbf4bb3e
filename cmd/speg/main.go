// Command speg measures, packs, serves and plays layered video. Each
// subcommand is a file of its own, which adds itself to subcommands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gst-speg/gst-speg/plugins"
)

// Exit codes.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// subcommands holds a constructor for each subcommand.
var subcommands []func() *cobra.Command

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends a command that is slow to clean up.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// usageError is a mistake in the command line that only a subcommand can see.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// execute runs a command line and returns its exit code.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)
	// Whatever fails before a subcommand starts is a mistake in the command line.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		root.PrintErrf("%s: interrupted\n", cmd.CommandPath())
		return exitInterrupted
	case !started || errors.As(err, &usageError{}):
		root.PrintErrf("%s: %v\nUsage: %s\nRun '%[1]s --help' for more.\n", cmd.CommandPath(), err, cmd.UseLine())
		return exitUsage
	}
	root.PrintErrf("%s: %v\n", cmd.CommandPath(), err)
	return exitFailure
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "speg COMMAND",
		Short: "Work with layered video that fits any link",
		Long: `Work with layered video that fits any link.

The exit code is 0 on success, 1 on failure, 2 for a mistake in the command
line and 130 when interrupted.`,
		Version:       plugins.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("speg {{.Version}}\n")
	root.AddCommand(&cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "speg", plugins.Version)
			return err
		},
	})
	for _, subcommand := range subcommands {
		root.AddCommand(subcommand())
	}
	return root
}
