package counterexamples

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/safetext"
)

// object is a JSON object, read strictly. Unmarshalling into a struct would let
// through a key that is missing, repeated, null or in the wrong case.
type object []member

type member struct {
	key   string
	value json.RawMessage
}

// field says where the value of a key goes.
type field struct {
	key      string
	into     any
	required bool
}

// readObject reads the next value of a decoder whose input is known to be JSON.
func readObject(d *json.Decoder) (object, error) {
	const maxMembers = 1000
	if open, err := d.Token(); err != nil || open != json.Delim('{') {
		return nil, errors.New("it is not a JSON object")
	}
	var o object
	for d.More() {
		key, err := d.Token()
		if err != nil {
			return nil, err
		}
		m := member{key: fmt.Sprint(key)}
		if o.has(m.key) {
			return nil, fmt.Errorf("the key %q appears twice", safetext.Clip(m.key, 40))
		}
		if err := d.Decode(&m.value); err != nil {
			return nil, err
		}
		if o = append(o, m); len(o) > maxMembers {
			return nil, fmt.Errorf("it has over %d keys", maxMembers)
		}
	}
	_, err := d.Token()
	return o, err
}

func (o object) has(key string) bool {
	return slices.ContainsFunc(o, func(m member) bool { return m.key == key })
}

// decode fills the fields, and refuses any other key.
func (o object) decode(fields ...field) error {
	for _, m := range o {
		if !slices.ContainsFunc(fields, func(f field) bool { return f.key == m.key }) {
			var keys []string
			for _, f := range fields {
				keys = append(keys, f.key)
			}
			return fmt.Errorf("unknown key %q (the keys are %s)", safetext.Clip(m.key, 40), strings.Join(keys, ", "))
		}
	}
	for _, f := range fields {
		if err := o.get(f); err != nil {
			return err
		}
	}
	return nil
}

func (o object) get(f field) error {
	i := slices.IndexFunc(o, func(m member) bool { return m.key == f.key })
	if i < 0 {
		if f.required {
			return fmt.Errorf("the key %q is missing", f.key)
		}
		return nil
	}
	value := o[i].value
	want, fits := "a string", value[0] == '"'
	switch f.into.(type) {
	case *int:
		want, fits = "a whole number", value[0] != 'n'
	case *[]int:
		want, fits = "a list of whole numbers", !bytes.Contains(value, []byte("null"))
	case *[]byte:
		want = "a base64 string"
	case *json.RawMessage:
		want, fits = "a list", value[0] == '['
	}
	if !fits || json.Unmarshal(value, f.into) != nil {
		return fmt.Errorf("%q must be %s, not %s", f.key, want, safetext.Clip(string(value), 40))
	}
	return nil
}
