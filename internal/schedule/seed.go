package schedule

import (
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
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
	var b []byte
	l := layouts[s.Version()]
	put := func(numbers ...int) {
		for _, n := range numbers {
			b = binary.AppendUvarint(b, uint64(n))
		}
	}
	putList := func(list []int) { put(len(list)); put(list...) }
	putWide := func(n uint64) { b = binary.AppendUvarint(b, n) }

	if s.Sparse == nil {
		put(int(s.Ending))
	} else {
		put(int(s.Ending)+isSparse, s.Sparse.Length)
		putWide(s.Sparse.Noise)
	}
	if s.Ending == Cycle {
		put(s.Loop)
	}
	put(len(s.Steps))
	for i := 0; i < len(s.Steps); i++ {
		if period, length := longestRepeat(s.Steps, i); length >= minRepeat {
			put(period<<l.actorShift()|l.repeat(), length)
			i += length - 1
			continue
		}
		step := &s.Steps[i]
		head := step.Actor<<l.actorShift() | int(step.Kind)
		if len(step.Choices) > 0 {
			head |= l.hasChoices()
		}
		if len(step.Strikes) > 0 {
			head |= l.hasStrikes()
		}
		if step.Kind == Run && step.Index == 0 {
			head |= l.runFirst()
		}
		put(head)
		if step.Kind == Arrive {
			put(step.From)
		}
		if head&l.repeat() != l.runFirst() && step.Kind.hasIndex() {
			put(step.Index)
		}
		if step.Kind == Preempt {
			putWide(uint64(step.Site))
			put(step.Nth)
		} else if s.Sparse != nil {
			putWide(uint64(step.At))
			put(step.Nth)
		}
		if step.Kind == Wait || s.Sparse != nil && step.Kind != Preempt {
			putWide(uint64(step.Span))
		}
		if len(step.Choices) > 0 {
			putList(step.Choices)
		}
		if len(step.Strikes) > 0 {
			put(len(step.Strikes))
		}
		for _, strike := range step.Strikes {
			put(strike.At, int(strike.Kind))
			if strike.Kind == Partition {
				putList(strike.Group)
			}
		}
	}
	return l.prefix + alphabet.EncodeToString(binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b)))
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
	d := decoder{layout: layouts[version], rest: b[:len(b)-crc32.Size]}
	s := d.schedule()
	// The checksum does not cover the prefix, but a body is written in one version only.
	if d.require(s.Version() == version); d.err != nil {
		return Schedule{}, d.err
	}
	return s, nil
}

type decoder struct {
	layout
	sparse bool
	rest   []byte
	err    error
}

// require notes a malformed seed. After that every number reads as 0.
func (d *decoder) require(ok bool) {
	if !ok && d.err == nil {
		d.err, d.rest = errors.New("the seed is malformed: Doubletake did not write it"), nil
	}
}

func (d *decoder) number(most int) int { return int(d.wide(uint64(most))) }

func (d *decoder) wide(most uint64) uint64 {
	n, size := binary.Uvarint(d.rest)
	if d.require(size > 0 && n <= most); d.err != nil {
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) list() []int {
	list := make([]int, d.number(len(d.rest)))
	for i := range list {
		list[i] = d.number(math.MaxInt)
	}
	return list
}

func (d *decoder) schedule() Schedule {
	first := d.number(isSparse + int(Endless))
	s := Schedule{Ending: Ending(first % isSparse)}
	if d.sparse = first >= isSparse; d.sparse {
		s.Sparse = &Sparse{Length: d.number(MaxSteps), Noise: d.wide(math.MaxUint64)}
	}
	d.require(s.Ending <= Endless && (s.Ending != Cycle || !d.sparse))
	if s.Ending == Cycle {
		s.Loop = d.number(math.MaxInt)
	}
	count := d.number(math.MaxInt)
	if count > MaxSteps {
		d.err = fmt.Errorf("the seed has %d steps, and the limit is %d", count, MaxSteps)
	}
	for len(s.Steps) < count && d.err == nil {
		head := d.number(math.MaxInt)
		if head&d.repeat() != d.repeat() {
			s.Steps = append(s.Steps, d.step(head))
			continue
		}
		period, length := head>>d.actorShift(), d.number(count-len(s.Steps))
		d.require(period >= 1 && period <= len(s.Steps))
		for ; length > 0 && d.err == nil; length-- {
			s.Steps = append(s.Steps, s.Steps[len(s.Steps)-period])
		}
	}
	d.require(len(d.rest) == 0 && (s.Ending != Cycle || s.Loop < count))
	return s
}

func (d *decoder) step(head int) Step {
	code := head & d.repeat()
	step := Step{Actor: head >> d.actorShift()}
	if code != d.runFirst() {
		if d.require(code < d.kinds && (Kind(code).Subject() != NoStep || Kind(code) == Preempt && d.sparse)); d.err != nil {
			return step
		}
		step.Kind = Kind(code)
	}
	if step.Kind == Arrive {
		step.From = d.number(math.MaxInt)
	}
	if code != d.runFirst() && step.Kind.hasIndex() {
		step.Index = d.number(math.MaxInt)
	}
	if step.Kind == Preempt {
		step.Site, step.Nth = uint32(d.wide(math.MaxUint32)), d.number(math.MaxInt)
	} else if d.sparse {
		step.At, step.Nth = time.Duration(d.wide(math.MaxInt64)), d.number(math.MaxInt)
	}
	if step.Kind == Wait || d.sparse && step.Kind != Preempt {
		step.Span = time.Duration(d.wide(math.MaxInt64))
		d.require(step.Span > 0 || step.Kind != Wait)
	}
	if head&d.hasChoices() != 0 {
		step.Choices = d.list()
	}
	if head&d.hasStrikes() != 0 {
		step.Strikes = make([]Strike, d.number(len(d.rest)))
	}
	for i := range step.Strikes {
		strike := Strike{At: d.number(math.MaxInt), Kind: Kind(d.number(d.kinds - 1))}
		d.require(kinds[strike.Kind].strikes)
		if strike.Kind == Partition {
			strike.Group = d.list()
		}
		step.Strikes[i] = strike
	}
	return step
}
