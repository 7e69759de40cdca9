// Package properties says what should be true of an actor program, and checks it
// under go test.
//
// Give a [sched.System] and some properties to one of:
//
//   - [Check], which tries random schedules. Start here.
//   - [Prove], which tries every schedule.
//   - [Refute], which expects a property to break, and so shows that it can.
//   - [Golden], which holds a known bug to the trace in a file.
//   - [Run], which tries one schedule inside your own rapid.Check or fuzz target.
//
// A crash or a deadlock fails every check, with no property named. For the rest,
// [Always], [AtEnd], [Eventually], [LeadsTo] and [Sometimes] look at states and
// cells, an [Observer] follows emitted events, and the built-in properties, such
// as [NoDoubleSend] and [Termination], watch the scheduler itself.
//
// # Failures
//
// A failure is shrunk, and then told in numbered steps that end with the command
// that replays it. Check and Prove also draw it on an HTML page, and save it under
// testdata/doubletake, from where later runs of the test replay it first.
//
// # Flags
//
// Each flag can also be set in the environment, as DOUBLETAKE_REPLAY and so on,
// since go test ./... rejects a flag that some package lacks. The flag wins.
//
//	-doubletake.replay=SEED|FILE  play this schedule instead of searching
//	-doubletake.shrink=SEED|FILE  shrink this schedule instead of searching
//	-doubletake.runs=N            how many schedules to try
//	-doubletake.show              print and draw one run of each check that passes
//	-doubletake.update            rewrite the files of Golden
//	-doubletake.watchdog=D|off    how long an intent may run; 10s by default
//	-rapid.seed=N                 repeat a search
//
// A t.Error or t.Fatal in a property or an intent stops the check, and is shown with
// its run, but an error or a panic shrinks better.
//
// Select one test with -run when replaying. If the test makes several checks,
// 2:SEED aims at the second.
package properties
