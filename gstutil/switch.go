package gstutil

/*
#include "gstutil.h"

void speg_switch_decoders (GstElement * bin);
*/
import "C"

// SwitchDecoders makes a [Bin] a decoder for any codec, behind ghost pads "sink"
// and "src". Its input caps hold the stream's own as text in the field "caps",
// and it swaps the decoder inside whenever those call for another.
func (e *Element) SwitchDecoders() { C.speg_switch_decoders(e.c()) }
