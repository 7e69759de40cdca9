package detour

import (
	"encoding/json"
	"io"
	"net"
	"reflect"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/internal/value"
)

const ourSignature = 42

// reportOn stands for making a run. One in ten sees something, which is often new.
func reportOn(p plan) report {
	if hash := value.Mix(p.Seed, uint64(len(p.Forks))); hash%10 == 0 {
		return report{Sights: []sight{{What: uint32(hash>>8) % 500, Step: int(hash >> 32 % 100)}}}
	}
	return report{}
}

// fakeWorker says its signature, and then answers so many batches before it dies.
func fakeWorker(signature uint64, batches int) io.ReadWriteCloser {
	ours, theirs := net.Pipe()
	go func() {
		defer theirs.Close()
		out, in := json.NewEncoder(theirs), json.NewDecoder(theirs)
		out.Encode(signature)
		for plans := []plan(nil); in.Decode(&plans) == nil && batches > 0; plans, batches = nil, batches-1 {
			var reports []report
			for _, p := range plans {
				reports = append(reports, reportOn(p))
			}
			out.Encode(reports)
		}
	}()
	return ours
}

// planAll returns the plans of a sample, and how many of its runs the workers made.
func planAll(t *testing.T, hire func() []io.ReadWriteCloser) (plans []plan, theirs int) {
	const runs = 1500
	synctest.Test(t, func(t *testing.T) {
		q := newQueue(t.Context(), options(runs, 0), Setting{Hire: hire})
		defer q.dismiss()
		q.begin(ourSignature, []extent{{steps: 100}})
		for range runs {
			p, rep := q.next()
			if rep != nil {
				theirs++
			} else {
				time.Sleep(5 * time.Millisecond)
				rep = new(reportOn(p))
			}
			q.learn(p, rep)
			plans = append(plans, p)
		}
	})
	return plans, theirs
}

func TestWorkersChangeNoPlan(t *testing.T) {
	alone, _ := planAll(t, nil)
	if !slices.ContainsFunc(alone, func(p plan) bool { return len(p.Forks) > 0 }) {
		t.Fatal("no run goes on from another, so reports have no say in the plans")
	}
	for name, c := range map[string]struct {
		signature   uint64
		batches     int
		least, most int
	}{
		"working":        {ourSignature, 1 << 20, 1000, 1500},
		"dying":          {ourSignature, 3, 6, 100},
		"another system": {ourSignature + 1, 1 << 20, 0, 0},
	} {
		plans, theirs := planAll(t, func() []io.ReadWriteCloser {
			return []io.ReadWriteCloser{fakeWorker(c.signature, c.batches), fakeWorker(c.signature, c.batches)}
		})
		if !reflect.DeepEqual(plans, alone) || theirs < c.least || theirs > c.most {
			t.Errorf("%s: the workers made %d runs, want %d to %d; the plans are the same: %v", name, theirs, c.least, c.most, reflect.DeepEqual(plans, alone))
		}
	}
}

func TestLaterRunsGoOnFromTheFirstNewSight(t *testing.T) {
	var f frontier
	f.learn(plan{Index: 0, Seed: 1}, []sight{{What: 1, Step: 5}})
	f.learn(plan{Index: firstOutpost, Seed: 2}, []sight{{What: 1, Step: 5}, {What: 2, Step: 30}, {What: 3, Step: 40}})
	resumed := 0
	for index := firstOutpost + 1; index < 500; index++ {
		fresh := plan{Index: index, Seed: uint64(1000 + index)}
		p := f.steer(fresh)
		if p.Seed == fresh.Seed {
			continue
		}
		if resumed++; index-lag(index) <= firstOutpost || !reflect.DeepEqual(p, plan{index, 2, []fork{{30, fresh.Seed}}}) {
			t.Fatalf("run %d has the plan %+v", index, p)
		}
	}
	if resumed < 50 || resumed > 150 {
		t.Errorf("%d runs went on from the outpost, want about a quarter", resumed)
	}
}
