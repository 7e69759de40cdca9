package counterexamples

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"unicode"
	"unicode/utf16"

	"github.com/doubletake-go/doubletake/counterexamples/internal/repeat"
	"github.com/doubletake-go/doubletake/sched"
)

const (
	// plainEvents is how many events are written out in full, even if they repeat.
	plainEvents = 200
	// readableRecords is how many lines a trace may take before its middle is packed.
	readableRecords = 2000
	// longestRepeat is the longest period looked for, in events.
	longestRepeat = 512
)

// encode returns the file, with one line to a record so that it diffs well.
func (c Counterexample) encode() ([]byte, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	records, err := traceRecords(c.Trace)
	if err != nil {
		return nil, err
	}
	data := fmt.Appendf(nil, "{\n  \"version\": %d,\n  \"test\": %s,\n  \"property\": %s,\n  \"cause\": %s,\n  \"seed\": %s,\n  \"trace\": [",
		c.version(), visibleJSON(c.Test), visibleJSON(c.Property), visibleJSON(c.Cause), visibleJSON(c.Seed))
	for i := 0; i < len(records) && len(data) <= maxFileBytes; i++ {
		data = fmt.Appendf(data, "\n    %s,", visibleJSON(records[i]))
	}
	if data = append(bytes.TrimSuffix(data, []byte(",")), "\n  ]\n}\n"...); len(data) > maxFileBytes {
		return nil, errTooLarge
	}
	return data, nil
}

// visibleJSON leaves text as it reads, but for characters that would hide or act
// when the file is printed.
func visibleJSON(v any) []byte {
	var plain bytes.Buffer
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	encoder.Encode(v) // Strings and records always encode.
	var out []byte
	for _, r := range string(bytes.TrimSpace(plain.Bytes())) {
		if unicode.IsGraphic(r) {
			out = append(out, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	return out
}

// traceRecords returns the most readable form of the trace that is also small.
func traceRecords(trace []sched.Event) ([]any, error) {
	var records []any
	for i := 0; i < len(trace); {
		if len(records) >= readableRecords {
			return packedRecords(trace)
		}
		period, length := 0, 0
		if len(trace) > plainEvents {
			period, length = repeat.Prefix(trace[i:], longestRepeat, continuesStride)
		}
		if length == 0 || length/period < 3 || length < 16 {
			records = appendEvents(records, trace[i:i+1])
			i++
			continue
		}
		again := repeatRecord{Repeat: length/period - 1, StepStride: trace[i+period].Step - trace[i].Step}
		for j := i; j < i+period; j++ {
			again.MessageStrides = append(again.MessageStrides, trace[j+period].Message-trace[j].Message)
		}
		records = append(appendEvents(records, trace[i:i+period]), again)
		i += (again.Repeat + 1) * period
	}
	return records, nil
}

// continuesStride reports whether a repeat record that starts at events[0] would
// give back events[i].
func continuesStride(events []sched.Event, i, period int) bool {
	e, before := &events[i], &events[i-period]
	return repeat.Alike(e, before) && e.Step-before.Step == events[period].Step-events[0].Step &&
		(i < 2*period || e.Message-before.Message == before.Message-events[i-2*period].Message)
}

func appendEvents(records []any, events []sched.Event) []any {
	for _, e := range events {
		records = append(records, eventRecord(e))
	}
	return records
}

// packedRecords keeps the two ends of a long trace readable and packs the rest.
func packedRecords(trace []sched.Event) ([]any, error) {
	head, middle, tail := trace[:plainEvents], trace[plainEvents:len(trace)-plainEvents], trace[len(trace)-plainEvents:]
	var packed bytes.Buffer
	zip := gzip.NewWriter(&packed)
	var size, step, message int
	for _, e := range middle {
		// Differences recur where the numbers themselves never do, and so compress.
		r := eventRecord(e)
		r.Step, r.Message = e.Step-step, e.Message-message
		step, message = e.Step, e.Message
		line, _ := json.Marshal(r) // A record always encodes, and a buffer takes every write.
		zip.Write(append(line, '\n'))
		if size += len(line) + 1; size > maxUnpackedBytes {
			return nil, errTooMuchText
		}
	}
	zip.Close()
	return appendEvents(append(appendEvents(nil, head), packedRecord{packed.Bytes()}), tail), nil
}
