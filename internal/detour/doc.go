// Package detour samples, replays and shrinks the runs of a system with processes.
//
// Such a run has thousands of steps, nearly all of no interest. So it is written as
// its noise, a number that decides what is random inside the processes, and its
// detours from one usual order (usual.go). A detour is a fault, a step taken out of
// turn, or a preemption. Seeds stay short, and shrinking is mostly removing detours.
//
// A fault or a step out of turn is placed by the time and by how many steps have been
// taken at that instant. A preemption is placed by its goroutine, its site, and how often that goroutine
// has been there. That count is not shifted by extra points elsewhere, as when a library fills a cache.
//
// Every run goes through [driver.drive] and the machine's one step function. What
// differs is the guide that proposes the detours: dice (random.go) or a list (follow.go).
//
// A sampled run is a function of its plan and of a few pilot runs (sample.go). Some plans
// go on from an earlier run that did something rare (frontier.go), and any can be handed
// to another OS process (workers.go).
package detour
