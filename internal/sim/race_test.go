//go:build race

package sim_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/handover"
)

// The other tests show that right programs get no report. These show that taking turns hides no race.
func TestRacesAreReported(t *testing.T) {
	var n int
	programs := map[string]func(){
		"plain":  func() { twice(func() { n++ }) },
		"points": func() { twice(func() { new(atomic.Bool).Load(); n++; new(atomic.Bool).Load() }) },
		"sleep":  func() { go func() { time.Sleep(time.Second); n++ }(); n++; time.Sleep(time.Minute) },
		"timers": func() {
			go func() { n++; time.AfterFunc(time.Second, func() {}) }()
			time.AfterFunc(time.Minute, func() { n++ })
		},
		"fmt": func() { twice(func() { _ = fmt.Sprint(1); n++; _ = fmt.Sprint(2) }) },
		"read locks": func() {
			var rw sync.RWMutex
			twice(func() { rw.RLock(); n++; rw.RUnlock() })
		},
	}
	if f := programs[handover.Role()]; f != nil {
		r, _ := attempt(t, 0, f)
		fmt.Println("raced:", r.Raced())
		r, _ = attempt(t, 0, func() { n++ })
		fmt.Println("then:", r.Raced())
		return
	}
	for name := range programs {
		output, _ := inWorker(t, name, "GORACE=atexit_sleep_ms=0")
		mentions(t, name+"\n"+output, "DATA RACE", "race_test.go", "raced: true", "then: false")
	}
}

func TestSettingATimerHappensBeforeItFires(t *testing.T) {
	equal(t, play(t, 0, func() {
		n, timer := 0, time.NewTimer(time.Hour)
		go func() { n++; timer.Reset(time.Second) }()
		<-timer.C
		n++
		time.AfterFunc(time.Second, func() { note(n) })
	}), "2")
}
