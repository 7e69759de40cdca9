package sim_test

import (
	"context"
	"fmt"
	"math"
	"testing"
	"testing/synctest"
	"time"
)

// Each program says the same under synctest, which is the reference for time.
func TestTimeAgreesWithSynctest(t *testing.T) {
	type say = func(...any)
	for name, f := range map[string]func(say){
		"sleep": func(say say) { time.Sleep(time.Minute); say(time.Now().UTC()) },
		"ticker drops ticks": func(say say) {
			ticker := time.NewTicker(time.Second)
			time.Sleep(3500 * time.Millisecond)
			say((<-ticker.C).UTC(), (<-ticker.C).UTC())
			ticker.Reset(time.Minute)
			say((<-ticker.C).UTC())
			ticker.Stop()
		},
		"stop and reset": func(say say) {
			timer := time.NewTimer(time.Second)
			time.Sleep(2 * time.Second)
			say(len(timer.C), timer.Stop(), timer.Stop(), timer.Reset(time.Second), timer.Reset(2*time.Second))
			say((<-timer.C).UTC(), timer.Stop())
		},
		"reset by another": func(say say) {
			timer := time.NewTimer(time.Second)
			timer.Stop()
			time.AfterFunc(time.Minute, func() { timer.Reset(time.Second) })
			say((<-timer.C).UTC())
		},
		"due at once": func(say say) {
			select {
			case <-time.After(-time.Second):
				say("due")
			default:
			}
		},
		"never": func(say say) {
			select {
			case <-time.After(math.MaxInt64):
			case <-time.After(time.Minute):
				say("minute")
			}
		},
		"after func": func(say say) {
			start, done := time.Now(), make(chan time.Duration)
			timer := time.AfterFunc(time.Second, func() { done <- time.Since(start) })
			say(<-done, timer.Reset(time.Second), <-done, timer.Stop())
		},
		"context": func(say say) {
			ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
			defer cancel()
			<-ctx.Done()
			say(ctx.Err(), time.Now().UTC())
		},
		"wait": func(say say) {
			n := 0
			go func() { n++; time.Sleep(time.Second); n++ }()
			time.Sleep(time.Second)
			synctest.Wait()
			say(n)
		},
	} {
		var want, got string
		synctest.Test(t, func(*testing.T) { f(func(args ...any) { want += fmt.Sprintln(args...) }) })
		for seed := range uint64(10) {
			got = ""
			play(t, seed, func() { f(func(args ...any) { got += fmt.Sprintln(args...) }) })
			if got != want || want == "" {
				t.Errorf("%s, seed %d:\n%swant\n%s", name, seed, got, want)
			}
		}
	}
}

func TestFireRunsOneTimer(t *testing.T) {
	r := open(t, 1)
	defer r.Close()
	for range 2 {
		r.Start(0, func() { time.Sleep(time.Second) })
	}
	r.settle()
	equal(t, r.Fire(), false)
	r.Advance(time.Minute)
	equal(t, fmt.Sprint(r.NextTimer()), "1m0s true")
	equal(t, len(r.Woken()), 0)
	for range 2 {
		equal(t, r.Fire(), true)
		equal(t, len(r.Woken()), 1)
	}
	equal(t, r.Fire(), false)
}

func TestATickerThatNobodyWaitsForDoesNotHideADeadlock(t *testing.T) {
	r, _ := attempt(t, 0, func() { <-time.NewTicker(time.Second).C; select {} })
	equal(t, r.Now(), time.Second)
}

func TestSkewMovesNowAndNotTimers(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	r.SetSkew(1, -time.Minute)
	r.Start(1, func() {
		note((<-time.After(time.Second)).UTC().Format(time.TimeOnly), time.Now().UTC().Format(time.TimeOnly))
	})
	r.finish()
	equal(t, r.said(), "23:59:01 23:59:01")
	equal(t, r.Now(), time.Second)
}
