package schedule

import (
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"regexp"
	"strings"
	"unicode"
)

// docs/format.md describes the bytes.
const (
	prefix = "dt1-"

	// MaxSteps and MaxSeed bound what Parse accepts, in steps and in characters.
	MaxSteps = 1 << 24
	MaxSeed  = 1 << 27

	// A step's first number packs its actor, these flags and its kind.
	kindMask   = 0b001111
	hasChoices = 0b010000
	hasStrikes = 0b100000
	actorShift = 6

	// repeat stands where a kind would: the steps some way back come again.
	repeat    = 15
	maxPeriod = 64
	minRepeat = 4
)

var alphabet = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz").WithPadding(base32.NoPadding)

// String returns the seed.
func (s Schedule) String() string {
	var b []byte
	put := func(numbers ...int) {
		for _, n := range numbers {
			b = binary.AppendUvarint(b, uint64(n))
		}
	}
	putList := func(list []int) { put(len(list)); put(list...) }

	put(int(s.Ending))
	if s.Ending == Cycle {
		put(s.Loop)
	}
	put(len(s.Steps))
	for i := 0; i < len(s.Steps); i++ {
		if period, length := longestRepeat(s.Steps, i); length >= minRepeat {
			put(period<<actorShift|repeat, length)
			i += length - 1
			continue
		}
		step := &s.Steps[i]
		head := step.Actor<<actorShift | int(step.Kind)
		if len(step.Choices) > 0 {
			head |= hasChoices
		}
		if len(step.Strikes) > 0 {
			head |= hasStrikes
		}
		if step.Kind == Run && step.Index == 0 {
			head |= runFirst
		}
		put(head)
		if step.Kind == Arrive {
			put(step.From)
		}
		if head&kindMask != runFirst && step.Kind.hasIndex() {
			put(step.Index)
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
	return prefix + alphabet.EncodeToString(binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b)))
}

// runFirst stands where a kind would for the commonest step: Run with Index 0.
const runFirst = 14

func longestRepeat(steps []Step, at int) (period, length int) {
	for p := 1; p <= min(at, maxPeriod) && at+length < len(steps); p++ {
		n := 0
		for at+n < len(steps) && steps[at+n].equal(&steps[at+n-p]) {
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
	body, ok := strings.CutPrefix(seed, prefix)
	if !ok {
		if m := versioned.FindStringSubmatch(seed); m != nil {
			return Schedule{}, fmt.Errorf("the seed has format version %s, and this Doubletake reads version 1; upgrade Doubletake if the seed is newer", m[1])
		}
		return Schedule{}, fmt.Errorf("%.40q is not a seed: a seed starts with %q", seed, prefix)
	}
	b, err := alphabet.DecodeString(body)
	// Encoding again catches a wrong last character, part of which is padding.
	if err != nil || len(b) < crc32.Size || alphabet.EncodeToString(b) != body ||
		crc32.ChecksumIEEE(b[:len(b)-crc32.Size]) != binary.BigEndian.Uint32(b[len(b)-crc32.Size:]) {
		return Schedule{}, errors.New("the seed is truncated or mistyped: its checksum does not match; copy all of it again")
	}
	d := decoder{rest: b[:len(b)-crc32.Size]}
	s := d.schedule()
	if d.err != nil {
		return Schedule{}, d.err
	}
	return s, nil
}

type decoder struct {
	rest []byte
	err  error
}

// require notes a malformed seed. After that every number reads as 0.
func (d *decoder) require(ok bool) {
	if !ok && d.err == nil {
		d.err, d.rest = errors.New("the seed is malformed: Doubletake did not write it"), nil
	}
}

func (d *decoder) number(most int) int {
	n, size := binary.Uvarint(d.rest)
	if d.require(size > 0 && n <= uint64(most)); d.err != nil {
		return 0
	}
	d.rest = d.rest[size:]
	return int(n)
}

func (d *decoder) list() []int {
	list := make([]int, d.number(len(d.rest)))
	for i := range list {
		list[i] = d.number(math.MaxInt)
	}
	return list
}

func (d *decoder) schedule() Schedule {
	s := Schedule{Ending: Ending(d.number(int(Endless)))}
	if s.Ending == Cycle {
		s.Loop = d.number(math.MaxInt)
	}
	count := d.number(math.MaxInt)
	if count > MaxSteps {
		d.err = fmt.Errorf("the seed has %d steps, and the limit is %d", count, MaxSteps)
	}
	for len(s.Steps) < count && d.err == nil {
		head := d.number(math.MaxInt)
		if head&kindMask != repeat {
			s.Steps = append(s.Steps, d.step(head))
			continue
		}
		period, length := head>>actorShift, d.number(count-len(s.Steps))
		d.require(period >= 1 && period <= len(s.Steps))
		for ; length > 0 && d.err == nil; length-- {
			s.Steps = append(s.Steps, s.Steps[len(s.Steps)-period])
		}
	}
	d.require(len(d.rest) == 0 && (s.Ending != Cycle || s.Loop < count))
	return s
}

func (d *decoder) step(head int) Step {
	code := head & kindMask
	step := Step{Actor: head >> actorShift}
	if code != runFirst {
		if d.require(code < Kinds && Kind(code).Subject() != NoStep); d.err != nil {
			return step
		}
		step.Kind = Kind(code)
	}
	if step.Kind == Arrive {
		step.From = d.number(math.MaxInt)
	}
	if code != runFirst && step.Kind.hasIndex() {
		step.Index = d.number(math.MaxInt)
	}
	if head&hasChoices != 0 {
		step.Choices = d.list()
	}
	if head&hasStrikes != 0 {
		step.Strikes = make([]Strike, d.number(len(d.rest)))
	}
	for i := range step.Strikes {
		strike := Strike{At: d.number(math.MaxInt), Kind: Kind(d.number(Kinds - 1))}
		d.require(kinds[strike.Kind].strikes)
		if strike.Kind == Partition {
			strike.Group = d.list()
		}
		step.Strikes[i] = strike
	}
	return step
}
