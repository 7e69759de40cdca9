package sched_test

import (
	"encoding/base32"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

const seedAlphabet = "0123456789abcdefghjkmnpqrstvwxyz"

// seal writes numbers as a seed, in the way that docs/format.md describes.
func seal(numbers ...uint64) string {
	var body []byte
	for _, n := range numbers {
		body = binary.AppendUvarint(body, n)
	}
	return sealBytes(body)
}

func sealBytes(body []byte) string {
	body = binary.BigEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body))
	return "dt1-" + base32.NewEncoding(seedAlphabet).WithPadding(base32.NoPadding).EncodeToString(body)
}

func TestPastedSeed(t *testing.T) {
	seed := frozenSeeds[1].seed
	for _, pasted := range []string{
		seed, "  " + seed + "\t", seed + "\r\n", `"` + seed + `"`, " '" + seed + "' ", "`" + seed + "`", "“" + seed + "”",
		"\ufeff" + seed, "\u00a0" + seed, strings.ToUpper(seed), seed[:20] + "\n    " + seed[20:],
	} {
		if got := parse(t, pasted); got.String() != seed || got.Len() != 6 {
			t.Errorf("%q reads as %v, of %d steps", pasted, got, got.Len())
		}
	}
}

func TestEveryTruncationAndTypoIsRefused(t *testing.T) {
	refuse := func(damaged string) {
		t.Helper()
		_, err := sched.ParseSchedule(damaged)
		fails(t, err, "truncated or mistyped")
	}
	for _, c := range frozenSeeds {
		for i := len("dt1-"); i < len(c.seed); i++ {
			before, at, after := c.seed[:i], c.seed[i:i+1], c.seed[i+1:]
			refuse(before)
			refuse(before + after)
			refuse(before + at + at + after)
			for _, typo := range strings.Replace(seedAlphabet, at, "", 1) + "ilou=é" {
				refuse(before + string(typo) + after)
			}
		}
	}
}

func TestBadSeed(t *testing.T) {
	for name, c := range map[string]struct{ seed, phrase string }{
		"empty":                      {"", `starts with "dt1-"`},
		"a number":                   {"12345", "not a seed"},
		"newer":                      {"dt3-" + frozenSeeds[0].seed[4:], "upgrade"},
		"too many characters":        {strings.Repeat("0", 1<<27+1), "the limit is 134217728"},
		"too many steps":             {seal(0, 1<<24+1, 14, 79, 1<<24), "the limit is 16777216"},
		"unknown ending":             {seal(3, 0), "malformed"},
		"a loop past the end":        {seal(1, 1, 1, 14), "malformed"},
		"steps missing":              {seal(0, 2, 14), "malformed"},
		"numbers left over":          {seal(0, 1, 14, 14), "malformed"},
		"unknown kind":               {seal(0, 1, 10), "malformed"},
		"a duplicate as a step":      {seal(0, 1, 6), "malformed"},
		"an arrival as a strike":     {seal(0, 1, 46, 1, 0, 1), "malformed"},
		"a repeat of nothing":        {seal(0, 4, 79, 4), "malformed"},
		"a repeat past the end":      {seal(0, 2, 14, 79, 4), "malformed"},
		"more choices than bytes":    {seal(0, 1, 30, 1<<40), "malformed"},
		"a number that is too large": {seal(0, 1, 30, 1, 1<<63), "malformed"},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := sched.ParseSchedule(c.seed)
			if fails(t, err, c.phrase); s != (sched.Schedule{}) || len(err.Error()) > 200 {
				t.Errorf("got %v and an error of %d bytes", s, len(err.Error()))
			}
		})
	}
}

// FuzzSeed gives its input to the parser as it is, and again under a checksum,
// which a fuzzer would never get past. Whatever parses must be safe to replay.
func FuzzSeed(f *testing.F) {
	for _, c := range frozenSeeds {
		var body []byte
		for _, n := range c.numbers {
			body = binary.AppendUvarint(body, n)
		}
		f.Add(body)
		f.Add([]byte(c.seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, seed := range []string{string(input), sealBytes(input)} {
			s, err := sched.ParseSchedule(seed)
			if err != nil || s.Len() > 1000 {
				continue
			}
			if again := parse(t, s.String()); again != s {
				t.Fatalf("%v reads back as %v", s, again)
			}
			for _, sys := range []sched.System{frozenSender(every[len(input)%len(every)]), frozenThreads(), frozenTicker()} {
				if _, err := sched.Replay(sys, s); err != nil {
					mentions(t, err.Error(), "does not fit this system at step")
				}
			}
		}
	})
}
