package value

import (
	"maps"
	"weak"
)

// largeValue is the size from which a Value is worth a weak pointer.
const largeValue = 1024

// Shed lets the collector have the large Values that are no longer in use. Those
// in use stay valid, and Intern still returns them.
func (t *Table) Shed() {
	maps.DeleteFunc(t.shed, func(_ uint64, v weak.Pointer[Value]) bool { return v.Value() == nil })
	for hash, v := range t.values {
		if v.bytes >= largeValue {
			put(&t.shed, hash, weak.Make(v))
			delete(t.values, hash)
			t.bytes -= v.bytes
		}
	}
}

// find returns the Value with the hash, or nil. One that was shed counts in Bytes
// again, as it would if it had been collected and made anew.
func (t *Table) find(hash uint64) *Value {
	v := t.values[hash]
	if v == nil && t.shed != nil {
		if v = t.shed[hash].Value(); v != nil {
			t.values[hash] = v
			t.bytes += v.bytes
		}
	}
	return v
}
