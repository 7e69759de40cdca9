package value

// Size is the length of the value's encoding in bytes: a measure of the work of
// copying it.
func (v *Value) Size() int { return len(v.data) }
