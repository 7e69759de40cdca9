package reference

import (
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

// known holds corners that the random programs seldom reach.
var known = map[string]program{
	"a partition does not release a send to an unborn sibling": {
		Delivery: sched.Exceptions, Faults: sched.Faults{Partitions: 1},
		Main:  []instr{{Op: opSpawn}, {Op: opSpawn, Arg: 1}, {Op: opSpawn}},
		Roles: []role{{}, {Init: []instr{{Op: opSend, To: 3}}}, {}, {}},
	},
	"nor does a drop": {
		Delivery: sched.Exceptions, Faults: sched.Faults{Drops: 1},
		Main:  []instr{{Op: opSpawn}, {Op: opSpawn}, {Op: opSpawn}},
		Roles: []role{{Init: []instr{{Op: opSend, To: 3}}}, {}, {}, {}},
	},
	"a partition can part a child from the parent that has just spawned it": {
		Delivery: sched.Ordered, Faults: sched.Faults{Partitions: 1},
		Main:  []instr{{Op: opSpawn, Arg: 1}},
		Roles: []role{{}, {Init: []instr{{Op: opSpawn, Arg: 2}, {Op: opSend, To: toChild}}}, {On: handlers{{{Op: opEmit}}, {}, {}, {}}}},
	},
	"an actor spawns and then kills itself": {
		Delivery: sched.Outbox,
		Main:     []instr{{Op: opSpawn}, {Op: opSend, To: 1}},
		Roles:    []role{{On: handlers{{{Op: opSpawn, Arg: 1}, {Op: opKill, To: toSelf}}, {}, {}, {}}}, {}},
	},
	"actors that poll the clock and keep each other busy stop it": {
		Delivery: sched.Ordered, Clock: clock{On: true, Until: 2},
		Main:  []instr{{Op: opSpawn}, {Op: opSend, To: 1}},
		Roles: []role{{On: handlers{{{Op: opNow}, {Op: opSend, To: 1}}, {}, {}, {}}}, {}},
	},
	"a message at its deadline is owed its arrival, though its equal goes round in no time": {
		Delivery: sched.Unordered, Clock: clock{On: true, Tick: 1, Latency: 1},
		Main:  []instr{{Op: opSpawn}, {Op: opSend, To: 1}, {Op: opSend, To: 1}, {Op: opCall, To: 1, Arg: 1, Span: 3}},
		Roles: []role{{On: handlers{{{Op: opSend}}, {}, {}, {}}}, {}},
	},
	"a cycle that a search finds is replayed with the right one of two equal messages": {
		Delivery: sched.Unordered, Clock: clock{On: true, Tick: 2, Latency: 1},
		Main:  []instr{{Op: opSpawn}, {Op: opSpawn, Arg: 1}, {Op: opSpawn, Arg: 2}, {Op: opSend, To: 2}, {Op: opCall, To: 3, Arg: 1, Span: 3}, {Op: opCall, To: 3, Arg: 1}},
		Roles: []role{{}, {On: handlers{{{Op: opAfter, Span: 1}}, {}, {}, {}}}, {On: handlers{{}, {{Op: opInc}, {Op: opSend, Arg: 1}}, {}, {}}}, {}},
	},
	"a partition releases a waiting send between two deadlines": {
		Delivery: sched.Exceptions, Faults: sched.Faults{Partitions: 1}, Clock: clock{On: true, Tick: 1},
		Main:  []instr{{Op: opSpawn}, {Op: opSpawn, Arg: 1}},
		Roles: []role{{Init: []instr{{Op: opAfter, Span: 2}, {Op: opHang}}}, {Init: []instr{{Op: opSend, To: 1}, {Op: opNow}}}, {}},
	},
	"an attempt that has begun, but cannot step, gets the last value of a captured variable": {
		Delivery: sched.Channels, Cells: 1,
		Main: []instr{{Op: opSpawn}, {Op: opSpawn, Arg: 1}, {Op: opSend, To: 1}, {Op: opLoad, Arg: 1}, {Op: opSpawn, Arg: 2}, {Op: opEmit}},
		Roles: []role{
			{On: handlers{{{Op: opLate}, {Op: opSend, To: 3}}, {}, {}, {}}},
			{Init: []instr{{Op: opUpdate, Arg: 1}}},
			{On: handlers{{{Op: opTake}, {Op: opEmit}}, {}, {}, {}}},
		},
	},
	"a state that an Init built from a guess is put right": {
		Delivery: sched.Ordered, Cells: 1,
		Main:  []instr{{Op: opSpawn}, {Op: opSpawn, Arg: 1}, {Op: opLoad, Arg: 1}},
		Roles: []role{{Init: []instr{{Op: opLate}}}, {Init: []instr{{Op: opUpdate, Arg: 1}}}},
	},
	"a child is on its spawner's side of a partition": {
		Delivery: sched.Ordered, Faults: sched.Faults{Partitions: 1},
		Main: []instr{{Op: opSpawn}, {Op: opSpawn, Arg: 1}},
		Roles: []role{
			{On: handlers{{{Op: opInc}}, {}, {}, {}}},
			{Init: []instr{{Op: opSend, To: 1}, {Op: opSpawn}, {Op: opSend, To: toChild}}},
		},
	},
	"an event counts though the world after it is discarded": {
		Delivery: sched.Channels, Discard: condition{{Actor: 2, Is: 3}},
		Main:  []instr{{Op: opSpawn}, {Op: opSpawn, Arg: 1}, {Op: opSend, To: 2}},
		Roles: []role{{}, {On: handlers{{{Op: opEmit}, {Op: opInc}}, {}, {}, {}}}, {}},
	},
}

func TestKnownPrograms(t *testing.T) {
	for name, p := range known {
		t.Run(name, func(t *testing.T) {
			if err := compare(&p, map[string]int{}); err != nil {
				t.Error(err)
			}
		})
	}
}

// Actor 1 can spin for ever, but only if the message that stops it never arrives.
func TestAnUnfairCycleIsNoViolation(t *testing.T) {
	seen := map[string]int{}
	err := compare(&program{
		Delivery: sched.Unordered,
		Main:     []instr{{Op: opSpawn}, {Op: opSend, To: 1}, {Op: opSend, To: 1, Arg: 1}},
		Roles:    []role{{On: handlers{{{Op: opSend, To: 1}}, {{Op: opStop}}, {}, {}}}, {}},
	}, seen)
	if err != nil || seen["only unfair cycles"] == 0 {
		t.Errorf("error %v, after seeing %v", err, seen)
	}
}

// Actor 1 reaches the goal once, and then can go on choosing the premise for ever.
func TestALaterWaitInACycleIsAViolation(t *testing.T) {
	seen := map[string]int{}
	err := compare(&program{
		Delivery: sched.Ordered, Clock: clock{On: true},
		Main:    []instr{{Op: opSpawn}, {Op: opSend, To: 1}},
		Roles:   []role{{On: handlers{{{Op: opChoose}, {Op: opAfter, Span: 2}}, {}, {}, {}}}, {}},
		Premise: condition{{Actor: 1, Is: 3}}, Goal: condition{{Actor: 1, Is: 2}}, Within: 3,
	}, seen)
	if err != nil || seen["LeadsTo violated by a cycle"] == 0 {
		t.Errorf("error %v, after seeing %v", err, seen)
	}
}
