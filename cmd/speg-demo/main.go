// Speg-demo is the part of launch/demo that GStreamer has no element for.
//
//	speg-demo prepare OUT   cuts or repeats the packets on standard input to the demo's length, and prints their rate
//	speg-demo link RATE     copies standard input to standard output through the squeezed link
//	speg-demo report RATE   reads what the receiver prints, and reports on it
//
// RATE is the video's, in bits per second.
package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "speg-demo:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	usage := errors.New("usage: speg-demo prepare OUT | link RATE | report RATE; launch/demo runs it")
	if len(args) != 2 {
		return usage
	}
	if args[0] == "prepare" {
		return prepareFile(args[1])
	}
	switch rate, _ := strconv.ParseFloat(args[1], 64); {
	case rate > 0 && args[0] == "link":
		return link(os.Stdout, os.Stdin, rate)
	case rate > 0 && args[0] == "report":
		return report(os.Stdout, os.Stdin, rate)
	}
	return usage
}
