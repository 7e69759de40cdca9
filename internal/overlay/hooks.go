package overlay

import "slices"

// hooks lists every edit. The functions that they call are under added/.
func hooks() []edit {
	return slices.Concat(schedulerHooks(), channelHooks(), timeHooks(), randomHooks(), syncHooks(), contextHooks(), netHooks())
}

func schedulerHooks() []edit {
	const proc, coro, hide = "runtime/proc.go", "runtime/coro.go", "defer simShow(simHide())"
	return []edit{
		after("runtime/runtime2.go", "\tbubble  *synctestBubble", "sim *simG; simNext guintptr"),
		atStart(proc, "gopark", "if getg().sim != nil { simParking(reason) }"),
		atStart(proc, "ready", "if simReady(gp) { return }"),
		atStart(proc, "park_m", "next := gp.simNext.ptr(); gp.simNext = 0"),
		replace(proc, "bubble.decActive()\n\t}\n\n\tschedule()", "bubble.decActive()\n\t}\n\n\tsimHandOver(next); schedule()"),
		atStart(proc, "newproc", "if getg().sim != nil && simGo(fn, sys.GetCallerPC()) { return }"),
		atStart(proc, "Gosched", "if getg().sim != nil && simGosched(sys.GetCallerPC()) { return }"),
		atStart(proc, "goexit1", "simExit()"),
		replace(proc, "\tgdestroy(gp)\n\tschedule()", "\tnext := simSuccessor(gp); gdestroy(gp)\n\tsimHandOver(next); schedule()"),

		// The hook runs on its goroutine's stack, and growing that costs more than a short run.
		replace("runtime/stack.go", "var startingStackSize uint32 = fixedStack", "var startingStackSize uint32 = max(fixedStack, 8<<10)"),
		replace("runtime/stack.go", "startingStackSize = uint32(round2(int32(avg)))", "startingStackSize = max(uint32(round2(int32(avg))), 8<<10)"),

		after(coro, "c.gp.set(gp)", "simNoteCoro(c)"),
		atStart(coro, "coroswitch_m", "sg := gp.sim; gp.sim = nil"),
		after(coro, "setGNoWB(&mp.curg, gnext)", "simMove(sg, gnext)"),

		before("runtime/panic.go", "preprintpanics(&p)", "simPanic(e)"),
		atStart("runtime/panic.go", "startpanic_m", "if getg().m.dying == 0 { simPrintLastWords() }"),
		atStart("runtime/runtime.go", "syscall_Exit", "if getg().sim != nil { systemstack(simPrintLastWords) }"),

		atStart("runtime/synctest.go", "synctestWait", "if simAsk(SimIdleWait) { return }"),
		atStart("runtime/synctest.go", "synctestRun",
			`if SimInside() { panic("synctest.Test inside a simulation, which has a fake clock already; call its function directly") }`),

		// Here the runtime talks to its own goroutines over channels.
		atStart("runtime/mgc.go", "gcBgMarkStartWorkers", hide),
		atStartOfMatch("runtime/sigqueue.go", "signal_(?:enable|disable|ignore)", hide).everywhere(),
	}
}

func channelHooks() []edit {
	const channel, sel = "runtime/chan.go", "runtime/select.go"
	return []edit{
		after(channel, "bubble   *synctestBubble", "simRun uint64"),
		after(channel, "c.dataqsiz = uint(size)", "if getg().sim != nil { c.simRun = simState.run }"),
		atStart(channel, "chansend", "if getg().sim != nil { simChanOp(SimSend, c) }"),
		atStart(channel, "chanrecv", "if getg().sim != nil { simChanOp(SimReceive, c) }"),
		atStart(channel, "closechan", "if getg().sim != nil { simChanOp(SimClose, c) }"),
		atStart(sel, "block", "simSelect()"),
		atStart(sel, "selectgo", "order := simSelect()"),
		replace(sel, "cheaprandn(uint32(norder + 1))", "simSelectOrder(&order, cas.c, uint32(norder + 1))"),
	}
}

func timeHooks() []edit {
	const time = "runtime/time.go"
	return []edit{
		atStart(time, "time_runtimeNow", "if SimInside() { return simState.wall / 1e9, int32(simState.wall % 1e9), 0 }"),
		atStart(time, "time_runtimeNano", "if SimInside() { return simState.now }"),
		atStart(time, "time_runtimeIsBubbled", "if SimInside() { return true }"),
		atStart(time, "timeSleep", "if simSleep(ns) { return }"),
		replace(time, "t.modify(when, period, f, arg, 0)", "if !simNewTimer(&t.timer, when, period, f, arg, c) { ${0} }"),
		before(time, "return t.reset(when, period)", "if SimInside() { return simSetTimer(SimTimerSet, &t.timer, when, period) }"),
		before(time, "return t.stop()", "if SimSync(SimTimerStop, &t.timer) { t.stop(); return true }"),
		atStart(time, "(t *timer) maybeRunChan", "if SimInside() { SimSync(SimTimerPoll, t) }"),
	}
}

func randomHooks() []edit {
	const rand, table = "runtime/rand.go", "internal/runtime/maps/table.go"
	relink := func(file, to string) edit {
		return replace(file, "//go:linkname runtime_rand runtime.rand", "//go:linkname runtime_rand runtime."+to)
	}
	return []edit{
		// The compiler calls rand to seed a map on the stack.
		atStart(rand, "rand", "if getg().sim != nil { return simState.mapSeed }"),
		replace(rand, "func maps_rand() uint64 {\n\treturn rand()", "func maps_rand() uint64 {\n\treturn simMapSeed()"),
		replace("runtime/alg.go", "hashkey[i] = uintptr(bootstrapRand())", "hashkey[i] = uintptr(0x9e3779b97f4a7c15 * uint64(i+1))").
			orIn("internal/runtime/maps/runtime_alg.go"),
		replace("runtime/alg.go", "key[i] = bootstrapRand()", "key[i] = 0x9e3779b97f4a7c15 * uint64(i+1)").
			orIn("internal/runtime/maps/runtime_alg.go"),
		replace(table, "it.entryOffset = rand()\n\tit.dirOffset = rand()", "if SimOrder != nil {\n\tit.entryOffset, it.dirOffset = SimOrder() }"),
		before(table, "type Iter struct", "var SimOrder func() (entry, directory uint64)"),
		relink("internal/sync/hashtriemap.go", "simMapSeed"),

		atStart(rand, "legacy_fastrand", "if SimInside() { return uint32(simRandom()) }"),
		atStart(rand, "legacy_fastrandn", "if SimInside() { return uint32(simRandom() >> 32 * uint64(n) >> 32) }"),
		atStart(rand, "legacy_fastrand64", "if SimInside() { return simRandom() }"),
		relink("math/rand/rand.go", "simRandom"),
		relink("math/rand/v2/rand.go", "simRandom"),
		relink("hash/maphash/maphash_runtime.go", "simRandom").orIn("hash/maphash/maphash.go"),
		relink("os/tempfile.go", "simRealRandom"),
		atStart("math/rand/rand.go", "Read", "if simrt.SimFill(p) { return len(p), nil }"), // it keeps spare bytes in a global
		atStart("crypto/internal/sysrand/rand.go", "Read", "if simrt.SimFill(b) { return }"),
	}
}

// event is the call that reports an operation, and is true if the hook handled it.
func event(op, object string) string { return "simrt.SimSync(simrt.Sim" + op + ", " + object + ")" }

func syncHooks() []edit {
	const (
		mutex, rw, cond   = "sync/mutex.go", "sync/rwmutex.go", "sync/cond.go"
		group, once, pool = "sync/waitgroup.go", "sync/once.go", "sync/pool.go"
	)
	try := func(op, object, lock string) string {
		return "if " + event(op, object) + " { return false }; if simrt.SimInside() { " + lock + "; return true }"
	}
	return []edit{
		atStart(mutex, "(m *Mutex) Lock", event("Lock", "m")),
		atStart(mutex, "(m *Mutex) TryLock", try("TryLock", "m", "m.mu.Lock()")),
		atStart(mutex, "(m *Mutex) Unlock", event("Unlock", "m")),

		edit{files: []string{rw}, pattern: `rw\.w\.(\w+\(\))`, with: "rw.w.mu.${1}"}.everywhere(),
		atStart(rw, "(rw *RWMutex) Lock", event("WLock", "rw")+"; rw.simLock() }; func (rw *RWMutex) simLock() {"),
		atStart(rw, "(rw *RWMutex) TryLock", try("TryWLock", "rw", "rw.simLock()")),
		atStart(rw, "(rw *RWMutex) Unlock", event("WUnlock", "rw")),
		atStart(rw, "(rw *RWMutex) RLock", "if "+event("RLock", "rw")+" { race.Acquire(unsafe.Pointer(&rw.readerSem)); return }"),
		atStart(rw, "(rw *RWMutex) TryRLock", try("TryRLock", "rw", "rw.RLock()")),
		atStart(rw, "(rw *RWMutex) RUnlock", "if "+event("RUnlock", "rw")+" { race.ReleaseMerge(unsafe.Pointer(&rw.writerSem)); return }"),

		before(cond, "t := runtime_notifyListAdd(", "if "+event("CondJoin", "c")+" { c.L.Unlock(); "+event("CondWait", "c")+"; c.L.Lock(); return }"),
		before(cond, "runtime_notifyListNotifyOne(", "if "+event("Signal", "c")+" { return }"),
		before(cond, "runtime_notifyListNotifyAll(", event("Broadcast", "c")),

		expect(group, `struct \{\s+noCopy noCopy\s+(//.*\s+)*state atomic.Uint64`),
		expect(group, `wg.state.Add\(uint64\(delta\) << 32\)`),
		atStart(group, "(wg *WaitGroup) Add", event("GroupAdd", "wg")),
		atStart(group, "(wg *WaitGroup) Wait", event("GroupWait", "wg")),
		replace(group, "runtime_Semrelease(&wg.sema, false, 0)", "if !"+event("GroupWake", "wg")+" { ${0} }"),
		// A goroutine that is killed must not be ignoring synchronisation.
		replace(group, "runtime_SemacquireWaitGroup(&wg.sema, synctestDurable)",
			"race.Enable(); waited := "+event("GroupPark", "wg")+"; race.Disable(); if !waited { ${0} }"),

		atStart(once, "(o *Once) Do", event("Once", "o")),
		after(once, "defer o.done.Store(true)", "defer simrt.SimEndOnce(simrt.SimBeginOnce(o))"),
		before("sync/oncefunc.go", "\treturn func()", event("OnceMade", "&d.once")).everywhere(),

		atStart(pool, "(p *Pool) Put", "if x != nil && simrt.SimInside() { "+
			"race.ReleaseMerge(poolRaceAddr(x)); simrt.SimExchange(simrt.SimPoolPut, p, x); return }"),
		atStart(pool, "(p *Pool) Get", "if simrt.SimInside() { x := simrt.SimExchange(simrt.SimPoolGet, p, nil); "+
			"if x != nil { race.Acquire(poolRaceAddr(x)) } else if p.New != nil { x = p.New() }; return x }"),

		atStartOfMatch("sync/map.go", `\(m \*Map\) [A-Z]\w*`, event("SyncMap", "m")).everywhere(),
		atStartOfMatch("sync/atomic/type.go", `\(x \*\S+\) [A-Z]\w*`, event("Atomic", "x")).everywhere(),
		atStartOfMatch("sync/atomic/value.go", `\(v \*Value\) [A-Z]\w*`, event("Atomic", "v")).everywhere(),
	}
}

func contextHooks() []edit {
	const context = "context/context.go"
	return []edit{
		atStart(context, "(c *cancelCtx) Err", event("Context", "c")),
		atStartOfMatch(context, `\(c \*(?:cancel|timer)Ctx\) cancel`, "if removeFromParent { "+event("Context", "c")+" }").everywhere(),
		replace(context, "children map[canceler]struct{}", "children map[canceler]int; simBorn int"),
		replace(context, "make(map[canceler]struct{})", "make(map[canceler]int)"),
		replace(context, "p.children[child] = struct{}{}", "p.children[child] = p.simBorn; p.simBorn++"),
		replace(context, "for child := range c.children", "for _, child := range c.simInOrder()"),
	}
}
