package counterexamples

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// restore is the remedy for a damaged file.
const restore = "restore the file from version control, or delete it and let the test find the failure again"

var errTruncated = errors.New("it is truncated; " + restore)

// Parse reads the contents of a file that [Counterexample.Save] wrote, in UTF-8 or
// UTF-16 and in any layout or order of keys. It keeps events of kinds that it does
// not know.
//
// It refuses, with the cause, a file that is truncated, mistyped or of a newer
// version, that is over 64 MiB, or whose trace comes to more than 2,000,000 events
// or 256 MiB of packed ones.
func Parse(data []byte) (Counterexample, error) {
	c, err := parse(data)
	if err != nil {
		return Counterexample{}, printableError{err}
	}
	return c, nil
}

func parse(data []byte) (c Counterexample, err error) {
	if len(data) > maxFileBytes {
		return c, errTooLarge
	}
	if data, err = toUTF8(data); err != nil {
		return c, err
	}
	if err := checkSyntax(data); err != nil {
		return c, err
	}
	file, err := readObject(json.NewDecoder(bytes.NewReader(data)))
	if err != nil {
		return c, damaged(err)
	}
	// The version comes first: a newer file may differ in anything else.
	var version int
	versionField := field{"version", &version, true}
	switch err := file.get(versionField); {
	case err != nil:
		return c, damaged(err)
	case version > formatVersion:
		return c, fmt.Errorf("it has format version %d, newer than the version %d that this release reads; upgrade Doubletake", version, formatVersion)
	case version < 1:
		return c, damaged(fmt.Errorf("there is no format version %d", version))
	}
	var trace json.RawMessage
	err = file.decode(versionField, field{"test", &c.Test, true}, field{"property", &c.Property, true},
		field{"cause", &c.Cause, true}, field{"seed", &c.Seed, true}, field{"trace", &trace, true})
	if err == nil {
		c.Trace, err = readTrace(trace)
	}
	if err == nil {
		err = c.validate()
	}
	return c, damaged(err)
}

// damaged adds the remedy to an error that has none.
func damaged(err error) error {
	if err == nil || errors.Is(err, errTooManyEvents) || errors.Is(err, errTooMuchText) {
		return err
	}
	return fmt.Errorf("%w; %s", err, restore)
}

func checkSyntax(data []byte) error {
	if json.Valid(data) {
		return nil
	}
	d := json.NewDecoder(bytes.NewReader(data))
	err := d.Decode(new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return damaged(fmt.Errorf("line %d is not JSON: %w", lineAt(data, max(int(syntax.Offset)-1, 0)), err))
	}
	switch err {
	case nil:
		return damaged(fmt.Errorf("there is trailing data after the JSON, which ends on line %d", lineAt(data, int(d.InputOffset()))))
	case io.EOF:
		return damaged(errors.New("it is empty"))
	}
	return errTruncated
}

// traceReader expands records into events, within the limits.
type traceReader struct {
	events   []sched.Event
	unpacked int64
}

func readTrace(list json.RawMessage) ([]sched.Event, error) {
	d := json.NewDecoder(bytes.NewReader(list))
	if _, err := d.Token(); err != nil {
		return nil, err
	}
	var t traceReader
	for n := 1; d.More(); n++ {
		record, err := readObject(d)
		switch {
		case err != nil:
		case record.has("repeat"):
			err = t.repeat(record)
		case record.has("packed"):
			err = t.unpack(record)
		default:
			err = t.event(record)
		}
		if err != nil {
			return nil, fmt.Errorf("record %d of the trace: %w", n, err)
		}
	}
	return t.events, nil
}

func (t *traceReader) add(r eventRecord) error {
	if len(t.events) >= maxEvents {
		return errTooManyEvents
	}
	t.events = append(t.events, sched.Event(r))
	return nil
}

func (t *traceReader) event(o object) error {
	var r eventRecord
	err := o.decode(field{"step", &r.Step, true}, field{"kind", &r.Kind, true},
		field{"actor", (*int)(&r.Actor), false}, field{"name", &r.Name, false},
		field{"peer", (*int)(&r.Peer), false}, field{"peer_name", &r.PeerName, false},
		field{"message", &r.Message, false}, field{"value", &r.Value, false},
		field{"detail", &r.Detail, false}, field{"site", &r.Site, false}, field{"diff", &r.Diff, false}, field{"goroutine", &r.Goroutine, false})
	if err != nil {
		return err
	}
	return t.add(r)
}

func (t *traceReader) repeat(o object) error {
	var r repeatRecord
	err := o.decode(field{"repeat", &r.Repeat, true}, field{"step_stride", &r.StepStride, true}, field{"message_strides", &r.MessageStrides, true})
	period := len(r.MessageStrides)
	switch {
	case err != nil:
		return err
	case r.Repeat < 1:
		return fmt.Errorf(`"repeat" must be at least 1, not %d`, r.Repeat)
	case period == 0 || period > len(t.events):
		return fmt.Errorf("it repeats the last %d of %d events", period, len(t.events))
	case r.Repeat > (maxEvents-len(t.events))/period:
		return errTooManyEvents
	}
	t.events = slices.Grow(t.events, r.Repeat*period)
	for i := range r.Repeat * period {
		e := t.events[len(t.events)-period]
		e.Step += r.StepStride
		e.Message += r.MessageStrides[i%period]
		t.events = append(t.events, e)
	}
	return nil
}

func (t *traceReader) unpack(o object) error {
	var p packedRecord
	if err := o.decode(field{"packed", &p.Packed, true}); err != nil {
		return err
	}
	// A first pass checks the size and the checksum, before any memory is spent.
	zip, err := gzip.NewReader(bytes.NewReader(p.Packed))
	if err == nil {
		var size int64
		size, err = io.Copy(io.Discard, io.LimitReader(zip, maxUnpackedBytes-t.unpacked+1))
		if t.unpacked += size; t.unpacked > maxUnpackedBytes {
			return errTooMuchText
		}
	}
	if err == nil {
		err = zip.Reset(bytes.NewReader(p.Packed))
	}
	if err != nil {
		return fmt.Errorf("the packed events are damaged: %w", err)
	}
	// No hand edits these, so the quicker and laxer way to decode will do.
	d := json.NewDecoder(zip)
	d.DisallowUnknownFields()
	var step, message int
	for {
		var r eventRecord
		if err := d.Decode(&r); err == io.EOF {
			return nil
		} else if err != nil {
			return fmt.Errorf("the packed events are damaged: %w", err)
		}
		step, message = step+r.Step, message+r.Message
		r.Step, r.Message = step, message
		if err := t.add(r); err != nil {
			return err
		}
	}
}
