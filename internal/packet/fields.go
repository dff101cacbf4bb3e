package packet

// Other formats that hold packets, such as the store, code these header fields
// as the wire does.

// AppendDescription appends a description as it is on the wire.
func AppendDescription(dst []byte, d *Description) []byte { return d.append(dst) }

// ParseDescription reads the description that data starts with and returns its
// length. The error is ErrShort or ErrDamaged.
func ParseDescription(data []byte) (*Description, int, error) {
	c := cursor{data: data}
	d := c.description()
	return d, c.pos, c.err
}

// AppendDistortion appends the byte that stands for a distortion.
func AppendDistortion(dst []byte, distortion float32) []byte {
	return append(dst, distortionCode(distortion))
}

// ParseDistortion returns the distortion that a byte stands for.
func ParseDistortion(code byte) float32 { return distortionValue(code) }
