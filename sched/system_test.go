package sched_test

import (
	"reflect"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/sched"
)

// A budget that did not reach the machine would be ignored, and a buggy system proved.
func TestEveryBudgetReachesTheMachine(t *testing.T) {
	budgets := reflect.TypeFor[sched.Faults]()
	if budgets.NumField() != len(schedule.Faults) {
		t.Errorf("there are %d budgets for %d kinds of fault", budgets.NumField(), len(schedule.Faults))
	}
	for i := range budgets.NumField() {
		sys := sched.System{Delivery: sched.Ordered, Main: func(*actor.Context) {}}
		reflect.ValueOf(&sys.Faults).Elem().Field(i).SetInt(-1)
		_, err := sched.Explore(t.Context(), sys, sched.Options{})
		fails(t, err, "Faults."+budgets.Field(i).Name+" is negative")
	}
}
