package profile

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A panel is one plot over the thresholds. Its second curve is dashed.
type panel struct {
	title  string
	curves []curve
	// free lets the vertical axis start above 0.
	free bool
}

// curve gives a value for each point, or nil where there is none.
type curve struct {
	label string
	value func(*Point) *float64
}

const columns, maxTicks = 3, 7

var panels = []panel{
	{title: "Utility", curves: []curve{
		{"of the frame rate", func(p *Point) *float64 { return &p.TemporalUtility }},
		{"of the detail", func(p *Point) *float64 { return &p.SpatialUtility }},
	}},
	{title: "Frames per second", curves: []curve{
		{"measured", func(p *Point) *float64 { return &p.FrameRate }},
		{"asked for", func(p *Point) *float64 { return &p.AskedFrameRate }},
	}},
	{title: "Detail in the frames left (%)", curves: []curve{{"", func(p *Point) *float64 { return new(100 * p.Detail) }}}},
	{title: "Luma PSNR (dB)", free: true, curves: []curve{
		{"frames left", func(p *Point) *float64 { return p.PSNR }},
		{"with freezes", func(p *Point) *float64 { return p.ScreenPSNR }},
	}},
	{title: "Bandwidth (%)", curves: []curve{{"", func(p *Point) *float64 { return new(100 * p.Bandwidth) }}}},
	{title: "Decoding CPU (%)", curves: []curve{{"", func(p *Point) *float64 { return new(100 * p.CPU) }}}},
}

// inks stay distinct for readers with a colour deficiency.
var inks = [...]color.RGBA{{0x00, 0x72, 0xB2, 0xFF}, {0xD5, 0x5E, 0x00, 0xFF}}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// Plot draws the profile in a format, "svg" or "png".
func (p *Profile) Plot(w io.Writer, format string) error {
	const width, height, heading, gap = 900, 520, 32, 14
	canvas, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return err
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())

	var grid [][]*plot.Plot
	for i, panel := range panels {
		figure, err := panel.plot(p.Points)
		if err != nil {
			return err
		}
		if i%columns == 0 {
			grid = append(grid, nil)
		}
		grid[i/columns] = append(grid[i/columns], figure)
	}
	style := grid[0][0].Title.TextStyle
	style.Font = sans(14)
	page.FillText(style, vg.Point{X: width / 2, Y: height - gap/2},
		fmt.Sprintf("%s (%s, %.1f s), %s", p.File, p.Codec, p.Duration, p.Policy))
	tiles := draw.Tiles{Rows: len(grid), Cols: columns, PadX: gap, PadY: gap, PadTop: heading, PadBottom: gap, PadLeft: gap, PadRight: gap}
	for row, cells := range plot.Align(grid, tiles, page) {
		for column, cell := range cells {
			grid[row][column].Draw(cell)
		}
	}
	_, err = canvas.WriteTo(w)
	return err
}

func (n *panel) plot(points []Point) (*plot.Plot, error) {
	figure := plot.New()
	figure.Title.Text, figure.X.Label.Text = n.title, "threshold"
	figure.Title.TextStyle.Font = sans(12)
	for _, style := range []*draw.TextStyle{&figure.X.Label.TextStyle, &figure.X.Tick.Label, &figure.Y.Tick.Label, &figure.Legend.TextStyle} {
		style.Font = sans(10)
	}
	figure.Legend.Left, figure.Legend.XOffs, figure.Legend.YOffs = true, 4, 4
	lines := plotter.NewGrid()
	lines.Vertical.Color, lines.Horizontal.Color = color.Gray{Y: 0xE0}, color.Gray{Y: 0xE0}
	figure.Add(lines)

	for i, c := range n.curves {
		var values plotter.XYs
		for j := range points {
			if v := c.value(&points[j]); v != nil {
				values = append(values, plotter.XY{X: float64(points[j].Threshold), Y: *v})
			}
		}
		if len(values) == 0 {
			continue
		}
		line, dots, err := plotter.NewLinePoints(values)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = inks[i], 1.5
		dots.Color, dots.Shape, dots.Radius = inks[i], draw.CircleGlyph{}, 2
		if i > 0 {
			line.Dashes = []vg.Length{4, 3}
		}
		figure.Add(line, dots)
		if c.label != "" {
			figure.Legend.Add(c.label, line)
		}
	}

	figure.X.Min, figure.X.Max, figure.X.Tick.Marker = 0, Thresholds-1, ticks(0, Thresholds-1, 3)
	y := &figure.Y
	if !n.free || y.Min > y.Max {
		y.Min, y.Max = 0, max(y.Max, 1)
	}
	step := roundStep(max(y.Max-y.Min, 1) / maxTicks)
	top := step * math.Ceil(y.Max/step-0.01)
	y.Min, y.Max = step*math.Floor(y.Min/step), max(y.Max, top)
	y.Tick.Marker = ticks(y.Min, top, step)
	return figure, nil
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that is at least step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= step {
			return factor * power
		}
	}
	return 10 * power
}

func ticks(from, to, step float64) (all plot.ConstantTicks) {
	for v := from; v < to+step/2; v += step {
		all = append(all, plot.Tick{Value: min(v, to), Label: strconv.FormatFloat(v, 'g', 4, 64)})
	}
	return all
}
