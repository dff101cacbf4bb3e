package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// Matrix is a quantiser matrix in zigzag order, as the stream carries it.
type Matrix [64]uint8

// Matrices are the four quantiser matrices in force.
type Matrices [4]Matrix

// Indexes of Matrices.
const (
	IntraLuma = iota
	InterLuma
	IntraChroma
	InterChroma
)

// The two scans of 7.3, as the raster position of each coefficient.
var (
	zigzagScan = [64]uint8{
		0, 1, 8, 16, 9, 2, 3, 10, 17, 24, 32, 25, 18, 11, 4, 5, 12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13, 6, 7, 14, 21, 28,
		35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
	}
	alternateScan = [64]uint8{
		0, 8, 16, 24, 1, 9, 2, 10, 17, 25, 32, 40, 48, 56, 57, 49, 41, 33, 26, 18, 3, 11, 4, 12, 19, 27, 34, 42, 50, 58, 35, 43,
		51, 59, 20, 28, 5, 13, 6, 14, 21, 29, 36, 44, 52, 60, 37, 45, 53, 61, 22, 30, 7, 15, 23, 31, 38, 46, 54, 62, 39, 47, 55, 63,
	}
)

// defaultMatrices are those of 6.3.11.
var defaultMatrices = func() (m Matrices) {
	raster := [64]uint8{
		8, 16, 19, 22, 26, 27, 29, 34, 16, 16, 22, 24, 27, 29, 34, 37, 19, 22, 26, 27, 29, 34, 34, 38, 22, 22, 26, 27, 29, 34, 37, 40,
		22, 26, 27, 29, 32, 35, 40, 48, 26, 27, 29, 32, 35, 40, 48, 58, 26, 27, 29, 34, 38, 46, 56, 69, 27, 29, 35, 38, 46, 56, 69, 83,
	}
	for i, at := range zigzagScan {
		m[IntraLuma][i], m[InterLuma][i] = raster[at], 16
	}
	m[IntraChroma], m[InterChroma] = m[IntraLuma], m[InterLuma]
	return m
}()

// load reads a flag and, if it is set, a matrix, for each index in turn. A luma
// matrix also replaces its chroma matrix.
func (m *Matrices) load(r *bitio.Reader, indexes ...int) {
	for _, index := range indexes {
		if !r.Flag() {
			continue
		}
		for i := range m[index] {
			m[index][i] = uint8(r.Read(8))
		}
		m[index|IntraChroma] = m[index]
	}
}

// InScan returns the matrix in the order in which a picture codes coefficients.
func (m *Matrix) InScan(alternate bool) Matrix {
	if !alternate {
		return *m
	}
	var raster, scanned Matrix
	for i, at := range zigzagScan {
		raster[at] = m[i]
	}
	for i, at := range alternateScan {
		scanned[i] = raster[at]
	}
	return scanned
}

// Extension returns a quant matrix extension (6.2.3.2) that puts m in force.
func (m *Matrices) Extension() Unit {
	var w bitio.Writer
	w.Append(StartCode(ExtensionCode))
	w.Reserve(len(m) * (len(m[0]) + 1))
	w.Put(matrixExtension, 4)
	for index := range m {
		load := index < IntraChroma || m[index] != m[index-IntraChroma]
		w.Flag(load)
		for i := 0; load && i < len(m[index]); i++ {
			w.Put(uint64(m[index][i]), 8)
		}
	}
	return w.Bytes()
}

// nonLinearScales is table 7-6 for q_scale_type 1.
var nonLinearScales = [32]uint8{
	0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20, 22, 24, 28, 32, 36, 40, 44, 48, 52, 56, 64, 72, 80, 88, 96, 104, 112,
}

// MaxQuantiser is the largest quantiser_scale_code.
const MaxQuantiser = 31

// Scale returns the quantiser scale that a code stands for (table 7-6).
func Scale(code uint8, nonLinear bool) int {
	if nonLinear {
		return int(nonLinearScales[code&MaxQuantiser])
	}
	return 2 * int(code)
}
