package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/net/netutil"

	"github.com/gst-speg/gst-speg/internal/ranges"
)

func init() { subcommands = append(subcommands, newServeCommand) }

// What one client may cost the server.
const (
	maxConnections   = 4096
	maxRequestHeader = 32 << 10
	requestTimeout   = 10 * time.Second
	idleTimeout      = 2 * time.Minute
)

func newServeCommand() *cobra.Command {
	var listen string
	cmd := &cobra.Command{
		Use:   "serve DIR",
		Short: "Serve the stores and play-lists in a directory over HTTP",
		Long: `Serve the files under DIR, read-only, with the range requests that spegsrc uses.

Nothing outside DIR is served, even through a symbolic link, nor any name that
starts with a dot. There is no TLS and no login: for those, use any web server.`,
		Example: "  speg serve videos\n  speg serve videos --listen :8080    # to every host that can reach this one",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return serve(cmd, args[0], listen) },
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:8080", "`ADDR`ess and port to listen on; port 0 takes any that is free")
	return cmd
}

func serve(cmd *cobra.Command, dir, address string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return fmt.Errorf("cannot serve %s: %w", dir, errors.Unwrap(err))
	}
	defer func() { _ = root.Close() }()
	listener, err := new(net.ListenConfig).Listen(cmd.Context(), "tcp", address)
	if err != nil {
		return fmt.Errorf("%w: choose another HOST:PORT with --listen", err)
	}
	server := &http.Server{Handler: ranges.Handler(root), ReadTimeout: requestTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxRequestHeader}
	defer context.AfterFunc(cmd.Context(), func() { _ = server.Close() })()
	_, _ = fmt.Fprintf(cmd.OutOrStdout(), "serving %s at http://%s/\nplay a store with: speg play speg+http://%[2]s/NAME.speg\n", dir, listener.Addr())
	if err := server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
