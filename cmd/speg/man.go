package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func init() { subcommands = append(subcommands, newMan) }

// newMan is the command with which the build makes the manual page.
func newMan() *cobra.Command {
	return &cobra.Command{
		Use:    "man",
		Short:  "Print the manual page",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), manual(cmd.Root()))
			return err
		},
	}
}

func manual(root *cobra.Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".TH SPEG 1 \"\" \"gst-speg %s\"\n.SH NAME\nspeg \\- %s\n", root.Version, roff(root.Short))
	fmt.Fprintf(&page, ".SH SYNOPSIS\n.B %s\n.SH DESCRIPTION\n%s\n.SH COMMANDS\n", root.Use, roff(root.Long))
	for _, cmd := range root.Commands() {
		if !cmd.IsAvailableCommand() {
			continue
		}
		description := cmd.Long
		if description == "" {
			description = cmd.Short + "."
		}
		fmt.Fprintf(&page, ".SS %s\n%s\n", roff(cmd.UseLine()), roff(description))
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) { page.WriteString(manualEntry(flag)) })
		if cmd.Example != "" {
			fmt.Fprintf(&page, ".PP\n.EX\n%s\n.EE\n", roff(cmd.Example))
		}
	}
	page.WriteString(".SH SEE ALSO\n.BR gst\\-launch\\-1.0 (1);\n.B gst\\-inspect\\-1.0 speg\nlists the elements.\n")
	return page.String()
}

func manualEntry(flag *pflag.Flag) string {
	value, usage := pflag.UnquoteUsage(flag)
	name := strings.TrimSpace("--" + flag.Name + " " + value)
	if flag.Shorthand != "" {
		name = "-" + flag.Shorthand + ", " + name
	}
	if value != "" && flag.DefValue != "" {
		usage += " (default " + flag.DefValue + ")"
	}
	return fmt.Sprintf(".TP\n.B %s\n%s\n", roff(name), roff(usage))
}

// roff escapes text, so that none of it reads as a request.
func roff(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, `"`, `\(dq`, "\n.", "\n\\&.", "\n'", "\n\\&'").Replace(strings.TrimRight(text, "\n"))
}
