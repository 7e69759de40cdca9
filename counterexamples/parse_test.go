package counterexamples

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/doubletake-go/doubletake/internal/safetext"
)

func inUTF16(s string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

// The file is frozen. If this fails, users' files no longer load: fix the code.
func TestEveryRecordOfVersion1StillLoads(t *testing.T) {
	want := Counterexample{Test: "TestRecords", Property: "every key", Cause: "every record", Seed: anySeed, Trace: []ev{
		{Step: 1, Kind: "unheard-of", Actor: -1, Name: "main", Peer: 1, PeerName: "node#1", Message: 1, Value: "v", Detail: "d", Site: "a.go:1", Diff: "-a\n+b"},
		{Step: 2, Kind: "handle", Actor: 1, Message: 1}, {Step: 2, Kind: "send", Actor: 1, Message: 2},
		{Step: 3, Kind: "handle", Actor: 1, Message: 1}, {Step: 3, Kind: "send", Actor: 1, Message: 5},
		{Step: 4, Kind: "handle", Actor: 1, Message: 1}, {Step: 4, Kind: "send", Actor: 1, Message: 8},
		{Step: 5, Kind: "send", Actor: 1, Peer: 2, Message: 9, Value: "A"}, {Step: 6, Kind: "arrive", Actor: 2, Peer: 1, Message: 8},
	}}
	if got, err := Load("testdata/records-v1.json"); err != nil || !same(got, want) {
		t.Errorf("got %+v and the error %v", got, err)
	}
}

func TestFilesOpenTheSameAfterAnEditor(t *testing.T) {
	want := hostile()
	file := string(mustEncode(t, want))
	var generic any
	if err := json.Unmarshal([]byte(file), &generic); err != nil {
		t.Fatal(err)
	}
	sorted, _ := json.MarshalIndent(generic, " ", "\t")
	compact, _ := json.Marshal(generic)
	for name, touched := range map[string]string{
		"UTF-8 with a mark":    "\ufeff" + file,
		"CRLF":                 strings.ReplaceAll(file, "\n", "\r\n"),
		"blank lines":          "\n\n" + file + "\n \n",
		"sorted and indented":  string(sorted),
		"one line":             string(compact),
		"UTF-16LE":             inUTF16(file, binary.LittleEndian),
		"UTF-16BE":             inUTF16(file, binary.BigEndian),
		"UTF-16LE with a mark": inUTF16("\ufeff"+file, binary.LittleEndian),
		"UTF-16BE with a mark": inUTF16("\ufeff"+file, binary.BigEndian),
	} {
		if got, err := Parse([]byte(touched)); err != nil || !same(got, want) {
			t.Errorf("%s: read another counterexample, or the error %v", name, err)
		}
	}
}

func TestEveryTruncationIsCalledOne(t *testing.T) {
	c := echo(3)
	c.Cause = "日本語 😀"
	file := strings.TrimSpace(string(mustEncode(t, c)))
	for _, whole := range []string{file, inUTF16(file, binary.LittleEndian), inUTF16(file, binary.BigEndian)} {
		for n := 1; n < len(whole); n++ {
			_, err := Parse([]byte(whole[:n]))
			wantError(t, err, "truncated")
		}
	}
}

func fileWith(records string) string {
	return `{"version": 1, "test": "T", "property": "p", "cause": "c",` + "\n" + `"seed": "` + anySeed + `", "trace": [` + records + `]}`
}

func packed(chunk string, times int) string {
	var b bytes.Buffer
	zip := gzip.NewWriter(&b)
	zip.Write([]byte(chunk))
	zip.Close()
	return `{"packed": "` + base64.StdEncoding.EncodeToString(bytes.Repeat(b.Bytes(), times)) + `"}`
}

func TestMistypedFilesAreRefusedWithTheCause(t *testing.T) {
	const event = `{"step": 1, "kind": "yield"}`
	good := fileWith(event)
	if _, err := Parse([]byte(good)); err != nil {
		t.Fatal(err)
	}
	edit := func(from, to string) string { return strings.Replace(good, from, to, 1) }
	repeat := func(times, step int, strides string) string {
		return fileWith(fmt.Sprintf(`%s, {"repeat": %d, "step_stride": %d, "message_strides": [%s]}`, event, times, step, strides))
	}
	for _, c := range []struct{ file, cause string }{
		{"", "empty"},
		{" \n", "empty"},
		{"[]", "not a JSON object"},
		{"null", "not a JSON object"},
		{good + "\n" + good, "trailing data"},
		{edit("\n", "\n<<<<<<< HEAD\n"), "line 2 is not JSON"},
		{edit(`"c"`, "\"caf\xe9\""), "line 1 has the byte 0xe9"},
		{"{\x00\x00\x00}\x00\x00\x00", "UTF-32"},
		{"{\x00\x00\xd8}\x00", "not valid UTF-16"},
		{`{"anything": {"new": null}, "version": 3}`, "version 3, newer"},
		{edit(`"version": 1`, `"version": 0`), "no format version 0"},
		{edit(`"version": 1`, `"version": "1"`), `"version" must be a whole number`},
		{edit(`"version": 1,`, ``), `"version" is missing`},
		{edit(`"cause": "c",`, ``), `"cause" is missing`},
		{edit(`"seed"`, `"Seed"`), `unknown key "Seed"`},
		{edit(`"test": "T"`, `"test": "T", "test": "U"`), `"test" appears twice`},
		{edit(`"T"`, `null`), `"test" must be a string`},
		{edit(`"p"`, `""`), "property has no name"},
		{edit(anySeed, anySeed[:len(anySeed)-1]), "bad seed"},
		{edit(anySeed, ""), "no seed"},
		{edit("["+event+"]", "null"), `"trace" must be a list`},
		{fileWith(event + ", 7"), "record 2 of the trace: it is not a JSON object"},
		{fileWith(`{"kind": "yield"}`), `"step" is missing`},
		{fileWith(`{"step": 1.5, "kind": "yield"}`), `"step" must be a whole number, not 1.5`},
		{fileWith(`{"step": 1, "kind": "yield", "actor": null}`), `"actor" must be a whole number`},
		{fileWith(`{"step": 1, "kind": "yield", "vaule": "x"}`), `unknown key "vaule"`},
		{fileWith(`{"step": 1, "kind": ""}`), `the kind ""`},
		{fileWith(`{"step": 1, "kind": "Send"}`), `the kind "Send"`},
		{fileWith(`{"step": 2, "kind": "yield"}, ` + event), "never go back"},
		{repeat(0, 1, "0"), "at least 1"},
		{repeat(1, 1, ""), "the last 0 of 1"},
		{repeat(1, 1, "0, 0"), "the last 2 of 1"},
		{repeat(1, 1, "null"), "list of whole numbers"},
		{repeat(1, -1, "0"), "never go back"},
		{repeat(maxEvents, 1, "0"), "limit of 2,000,000 events"},
		{fileWith(`{"packed": "!"}`), "base64"},
		{fileWith(`{"packed": "AAAA"}`), "packed events are damaged"},
		{fileWith(packed(`{"stpe": 1}`, 1)), "packed events are damaged"},
		{fileWith(packed(strings.Repeat(" ", 1<<20), 257)), "limit of 256 MiB"},
		{good + strings.Repeat(" ", maxFileBytes), "limit of 64 MiB"},
	} {
		t.Run(c.cause, func(t *testing.T) {
			_, err := Parse([]byte(c.file))
			wantError(t, err, c.cause)
		})
	}
}

func FuzzParse(f *testing.F) {
	small := string(mustEncode(f, echo(4)))
	for _, file := range []string{
		small, inUTF16(small, binary.BigEndian), string(mustEncode(f, everyKind())), string(mustEncode(f, echo(80))),
		fileWith(packed(`{"step": 1, "kind": "send", "message": 1}`, 3)),
	} {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse(data)
		if err != nil {
			if safetext.Line(err.Error()) != err.Error() {
				t.Errorf("the error %q is not safe to print", err)
			}
			return
		}
		if len(c.Trace) > 5000 {
			return // Too slow to learn from.
		}
		if again, err := Parse(mustEncode(t, c)); err != nil || !same(again, c) {
			t.Errorf("saving changed it, or gave the error %v", err)
		}
		for _, s := range []string{c.Text(), c.Mermaid(), c.HTML(), c.Diverges(nil)} {
			if safetext.Block(s) != s {
				t.Errorf("not safe to print: %q", s)
			}
		}
	})
}
