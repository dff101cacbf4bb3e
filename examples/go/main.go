// Policy plays a video at half its levels, changes the policy after a second,
// and prints what was dropped. The elements are compiled in: no plugin is needed.
//
//	go run . FILE
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-speg/gst-speg/plugins"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatalf("usage: %s FILE", os.Args[0])
	}
	if err := play(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func play(path string) error {
	gst.Init(nil)
	if err := plugins.Register(); err != nil {
		return err
	}
	// To watch, end with "videoconvert ! autovideosink" instead.
	pipeline, err := gst.NewPipelineFromString("filesrc name=file ! parsebin ! spegenc" +
		" ! qosmap name=map policy=keep-motion window=8 ! ppdrop name=drop threshold=8" +
		" ! spegdec ! decodebin ! fakesink sync=true")
	if err != nil {
		return err
	}
	defer pipeline.SetState(gst.StateNull)
	file, fileErr := pipeline.GetElementByName("file")
	mapper, mapErr := pipeline.GetElementByName("map")
	drop, dropErr := pipeline.GetElementByName("drop")
	if err := errors.Join(fileErr, mapErr, dropErr); err != nil {
		return err
	}
	file.SetArg("location", path)
	_ = pipeline.SetState(gst.StatePlaying) // the bus tells why it failed

	bus, last := pipeline.GetPipelineBus(), gst.MessageEOS|gst.MessageError
	message := bus.TimedPopFiltered(gst.ClockTime(time.Second), last)
	if message == nil {
		mapper.SetArg("policy", "keep-detail")
		fmt.Println("policy: keep-detail")
		message = bus.TimedPopFiltered(gst.ClockTimeNone, last)
	}
	if message.Type() == gst.MessageError {
		return message.ParseError()
	}

	stats, err := drop.GetProperty("stats")
	if err != nil {
		return err
	}
	fmt.Println("dropped packets:", stats.(*gst.Structure).Values()["dropped-packets"])
	return nil
}
