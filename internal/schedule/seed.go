package schedule

import (
	"cmp"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// docs/format.md describes the bytes.
const (
	// MaxSteps and MaxSeed bound what Parse accepts, in steps and in characters.
	MaxSteps = 1 << 24
	MaxSeed  = 1 << 27

	// isSparse is added to the ending.
	isSparse = 4

	maxPeriod = 64
	minRepeat = 4
)

// layout is what differs between the versions of the format.
//
// A step's first number, its head, packs a code in the low bits, then two flags,
// then the actor. The code is a kind, or one of the two greatest that fit.
type layout struct {
	prefix   string
	codeBits int
	kinds    int
}

var layouts = []layout{1: {"dt1-", 4, firstKinds}, 2: {"dt2-", 5, Kinds}}

// repeat says that the steps some way back come again. It is also the mask of the code.
func (l layout) repeat() int { return 1<<l.codeBits - 1 }

// runFirst is the commonest step: Run with Index 0.
func (l layout) runFirst() int   { return 1<<l.codeBits - 2 }
func (l layout) hasChoices() int { return 1 << l.codeBits }
func (l layout) hasStrikes() int { return 2 << l.codeBits }
func (l layout) actorShift() int { return l.codeBits + 2 }

var alphabet = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz").WithPadding(base32.NoPadding)

// String returns the seed.
func (s Schedule) String() string {
	c := &coder{layout: layouts[s.Version()]}
	c.header(&s, new(len(s.Steps)))
	for i := 0; i < len(s.Steps); i++ {
		if period, length := longestRepeat(s.Steps, i); length >= minRepeat {
			c.ints(new(period<<c.actorShift()|c.repeat()), &length)
			i += length - 1
			continue
		}
		step := &s.Steps[i]
		head := step.Actor<<c.actorShift() | int(step.Kind)
		if len(step.Choices) > 0 {
			head |= c.hasChoices()
		}
		if len(step.Strikes) > 0 {
			head |= c.hasStrikes()
		}
		if step.Kind == Run && step.Index == 0 {
			head |= c.runFirst()
		}
		c.ints(&head)
		c.fields(head, step)
	}
	return c.prefix + alphabet.EncodeToString(binary.BigEndian.AppendUint32(c.bytes, crc32.ChecksumIEEE(c.bytes)))
}

func longestRepeat(steps []Step, at int) (period, length int) {
	for p := 1; p <= min(at, maxPeriod) && at+length < len(steps); p++ {
		n := 0
		for at+n < len(steps) && steps[at+n].Equal(&steps[at+n-p]) {
			n++
		}
		if n > length {
			period, length = p, n
		}
	}
	return period, length
}

var versioned = regexp.MustCompile(`^dt([0-9]{1,9})-`)

// Parse reads a seed, ignoring space and quotes around it, letter case, and line
// breaks inside it.
func Parse(seed string) (Schedule, error) {
	if len(seed) > MaxSeed {
		return Schedule{}, fmt.Errorf("the seed has %d characters, and the limit is %d", len(seed), MaxSeed)
	}
	seed = strings.TrimFunc(seed, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\"'`‘’“”\ufeff", r) })
	seed = strings.ToLower(strings.Join(strings.Fields(seed), ""))
	m := versioned.FindStringSubmatch(seed)
	if m == nil {
		return Schedule{}, fmt.Errorf("%.40q is not a seed: a seed starts with %q or %q", seed, layouts[1].prefix, layouts[2].prefix)
	}
	version := slices.IndexFunc(layouts, func(l layout) bool { return l.prefix == m[0] })
	if version < 0 {
		return Schedule{}, fmt.Errorf("the seed has format version %s, and this Doubletake reads versions 1 and 2; upgrade Doubletake if the seed is newer", m[1])
	}
	body := seed[len(m[0]):]
	b, err := alphabet.DecodeString(body)
	// Encoding again catches a wrong last character, part of which is padding.
	if err != nil || len(b) < crc32.Size || alphabet.EncodeToString(b) != body ||
		crc32.ChecksumIEEE(b[:len(b)-crc32.Size]) != binary.BigEndian.Uint32(b[len(b)-crc32.Size:]) {
		return Schedule{}, errors.New("the seed is truncated or mistyped: its checksum does not match; copy all of it again")
	}
	d := coder{layout: layouts[version], reading: true, bytes: b[:len(b)-crc32.Size]}
	s := d.read()
	// The checksum does not cover the prefix, but a body is written in one version only.
	if d.require(s.Version() == version); d.err != nil {
		return Schedule{}, d.err
	}
	return s, nil
}

// coder appends numbers to bytes or, if it is reading, takes them from there. Most of
// its methods serve both ways, so writing and reading cannot disagree.
type coder struct {
	layout
	reading, sparse bool
	bytes           []byte
	err             error
}

// require notes a malformed seed. After that no more is read.
func (c *coder) require(ok bool) {
	if !ok && c.reading && c.err == nil {
		c.err, c.bytes = errors.New("the seed is malformed: Doubletake did not write it"), nil
	}
}

func number[N ~int | ~int64 | ~uint8 | ~uint32 | ~uint64](c *coder, n *N, most N) {
	if !c.reading {
		c.bytes = binary.AppendUvarint(c.bytes, uint64(*n))
		return
	}
	got, size := binary.Uvarint(c.bytes)
	if c.require(size > 0 && got <= uint64(most)); c.err == nil {
		*n, c.bytes = N(got), c.bytes[size:]
	}
}

func (c *coder) ints(numbers ...*int) {
	for _, n := range numbers {
		number(c, n, math.MaxInt)
	}
}

func list[T any](c *coder, items *[]T, each func(*T)) {
	length := len(*items)
	if number(c, &length, len(c.bytes)); c.reading {
		*items = make([]T, length)
	}
	for i := range *items {
		each(&(*items)[i])
	}
}

// header is all that comes before the steps.
func (c *coder) header(s *Schedule, steps *int) {
	first := s.Ending
	if s.Sparse != nil {
		first += isSparse
	}
	number(c, &first, isSparse+Endless)
	if s.Ending, c.sparse = first%isSparse, first >= isSparse; c.sparse {
		s.Sparse = cmp.Or(s.Sparse, new(Sparse))
		number(c, &s.Sparse.Length, MaxSteps)
		number(c, &s.Sparse.Noise, math.MaxUint64)
	}
	if c.require(s.Ending <= Endless && (s.Ending != Cycle || !c.sparse)); s.Ending == Cycle {
		c.ints(&s.Loop)
	}
	c.ints(steps)
}

// fields is all of a step that follows its head.
func (c *coder) fields(head int, step *Step) {
	if step.Kind == Arrive {
		c.ints(&step.From)
	}
	if head&c.repeat() != c.runFirst() && step.Kind.hasIndex() {
		c.ints(&step.Index)
	}
	if step.Kind == Preempt {
		number(c, &step.Site, math.MaxUint32)
		c.ints(&step.Nth)
	} else if c.sparse {
		number(c, &step.At, math.MaxInt64)
		c.ints(&step.Nth)
	}
	if step.Kind == Wait || c.sparse && step.Kind != Preempt {
		number(c, &step.Span, math.MaxInt64)
		c.require(step.Span > 0 || step.Kind != Wait)
	}
	anInt := func(n *int) { c.ints(n) }
	if head&c.hasChoices() != 0 {
		list(c, &step.Choices, anInt)
	}
	if head&c.hasStrikes() != 0 {
		list(c, &step.Strikes, func(strike *Strike) {
			c.ints(&strike.At)
			number(c, &strike.Kind, Kind(c.kinds-1))
			if c.require(kinds[strike.Kind].strikes); strike.Kind == Partition {
				list(c, &strike.Group, anInt)
			}
		})
	}
}

func (c *coder) read() (s Schedule) {
	var count int
	if c.header(&s, &count); count > MaxSteps {
		c.err = fmt.Errorf("the seed has %d steps, and the limit is %d", count, MaxSteps)
	}
	for len(s.Steps) < count && c.err == nil {
		var head, length int
		c.ints(&head)
		if code := head & c.repeat(); code != c.repeat() {
			step := Step{Actor: head >> c.actorShift()}
			if code != c.runFirst() {
				step.Kind = Kind(code)
				c.require(code < c.kinds && (step.Kind.Subject() != NoStep || step.Kind == Preempt && c.sparse))
			}
			if c.err == nil {
				c.fields(head, &step)
			}
			s.Steps = append(s.Steps, step)
			continue
		}
		period := head >> c.actorShift()
		number(c, &length, count-len(s.Steps))
		c.require(period >= 1 && period <= len(s.Steps))
		for ; length > 0 && c.err == nil; length-- {
			s.Steps = append(s.Steps, s.Steps[len(s.Steps)-period])
		}
	}
	c.require(len(c.bytes) == 0 && (s.Ending != Cycle || s.Loop < count))
	return s
}
