package process_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/sched"
)

// serve handles each connection to port 7 on a goroutine of its own.
func serve(handle func(net.Conn)) func() {
	return func() {
		for listener := must(net.Listen("tcp", ":7")); ; {
			go handle(must(listener.Accept()))
		}
	}
}

func echoBytes(c net.Conn) {
	io.Copy(c, c)
	c.Close()
}

func dialBank() net.Conn { return must(net.Dial("tcp", "bank:7")) }

func ping(c net.Conn) error {
	if _, err := io.WriteString(c, "ping\n"); err != nil {
		return err
	}
	_, err := io.ReadFull(c, make([]byte, len("ping\n")))
	return err
}

func TestAProcessNameIsAHostName(t *testing.T) {
	finishes(t, 20, system(func(c *actor.Context) {
		for range 2 {
			process.Spawn(c, process.Program{Name: "bank", Main: func(*actor.Context) {
				listener := must(net.Listen("tcp", must(os.Hostname())+":7"))
				own := must(net.InterfaceAddrs())[1].(*net.IPNet).IP
				expect(listener.Addr().String(), own.String()+":7")
				echoBytes(must(listener.Accept()))
			}})
		}
		time.Sleep(time.Second)
		expect(must(os.Hostname()), "main")
		expect(fmt.Sprint(must(net.LookupHost("Bank."))), "[10.0.0.1 10.0.0.2]")
		expect(fmt.Sprint(must(net.LookupAddr("10.0.0.2"))), "[bank]")
		expect(must(net.ResolveTCPAddr("tcp", "localhost:http")).String(), "127.0.0.1:80")
		for _, want := range []string{"10.0.0.1:7", "10.0.0.2:7"} {
			conn := dialBank()
			expect(conn.RemoteAddr().String(), want)
			expect(ping(conn), nil)
			conn.Close()
			time.Sleep(time.Second)
		}
	}))
}

func TestWhatCannotBeReachedSaysWhy(t *testing.T) {
	fails := func(_ any, err error) string { return fmt.Sprint(err) }
	finishes(t, 5, pair(func() { must(net.Listen("tcp", "localhost:7")).Accept() }, func() {
		for _, c := range [][2]string{
			{fails(net.Dial("tcp", "nobody:7")), "lookup nobody: no such host"},
			{fails(net.LookupTXT("bank")), "no such host"},
			{fails(net.Dial("tcp", "10.0.0.9:7")), syscall.EHOSTUNREACH.Error()},
			{fails(net.Dial("tcp", "bank:7")), syscall.ECONNREFUSED.Error()},
			{fails(net.Dial("tcp", "localhost:7")), syscall.ECONNREFUSED.Error()},
			{fails(net.Listen("tcp", "bank:8")), syscall.EADDRNOTAVAIL.Error()},
			{fails(net.ListenPacket("udp", "127.0.0.1:0")), "UDP and raw IP sockets are not simulated"},
			{fails(net.Dial("udp", "bank:7")), "UDP and raw IP sockets are not simulated"},
			{fails(net.Listen("unix", "bank.sock")), "Unix sockets are not simulated"},
			{fails(must(net.ListenTCP("tcp", nil)).File()), "file descriptors are not simulated"},
		} {
			if !strings.Contains(c[0], c[1]) {
				panic(fmt.Sprintf("%q lacks %q", c[0], c[1]))
			}
		}
	}))
}

func TestAListenersAddressCanBeDialled(t *testing.T) {
	finishes(t, 1, program(func(*actor.Context) {
		for _, address := range []string{":0", "0.0.0.0:0", "localhost:0", "[::1]:0", "app:0", ":7"} {
			must(net.Dial("tcp", must(net.Listen("tcp", address)).Addr().String()))
		}
		for _, address := range []string{":7", "localhost:7", "127.0.0.1:7", "app:7"} {
			must(net.Dial("tcp", address))
		}
	}))
}

func TestLatencyIsBoundedAndKeepsOrder(t *testing.T) {
	within := func(limit time.Duration) sched.System {
		return pair(serve(echoBytes), func() {
			conn, start := dialBank(), time.Now()
			for _, letter := range "abcdef" {
				fmt.Fprintf(conn, "%c", letter)
			}
			conn.(*net.TCPConn).CloseWrite()
			expect(string(must(io.ReadAll(conn))), "abcdef")
			expect(time.Since(start) <= limit, true)
		})
	}
	passes(t, within(20*time.Millisecond))
	breaks(t, within(19*time.Millisecond), "crash")
}

func TestADropCanLoseAResponse(t *testing.T) {
	var served atomic.Bool
	sys := pair(func() {
		served.Store(false)
		serve(func(c net.Conn) {
			if _, err := c.Read(make([]byte, 9)); err == nil {
				_, err = io.WriteString(c, "pong\n")
				served.Store(err == nil)
			}
		})()
	}, func() {
		if conn, err := net.Dial("tcp", "bank:7"); err == nil && errors.Is(ping(conn), syscall.ECONNRESET) && served.Load() {
			panic("served, and not told")
		}
	})
	passes(t, sys)
	sys.Faults.Drops = 1
	if v := breaks(t, sys, "crash"); count(v.Trace, sched.EventReset) != 1 || count(v.Trace, sched.EventDrop) != 1 {
		t.Error("the trace should have one reset, and the response that it lost")
	}
}

func TestAPartitionStallsAndLosesNothing(t *testing.T) {
	with := func(client func()) sched.System {
		sys := pair(serve(echoBytes), client)
		sys.Faults.Partitions = 1
		return sys
	}
	finishes(t, 200, with(func() { expect(ping(dialBank()), nil) }))
	mentions(t, breaks(t, with(func() { must(net.DialTimeout("tcp", "bank:7", 100*time.Millisecond)) }), "crash").Err, "i/o timeout")
	v := breaks(t, with(func() {
		conn := dialBank()
		conn.SetDeadline(time.Now().Add(100 * time.Millisecond))
		expect(ping(conn), nil)
	}), "crash")
	if count(v.Trace, sched.EventDeadline) != 1 {
		t.Error("the trace has no deadline")
	}
}

func TestAPausedProcessStillTakesConnectionsAndData(t *testing.T) {
	with := func(client func()) sched.System {
		sys := system(func(c *actor.Context) {
			process.Spawn(c, process.Program{Name: "bank", Main: func(*actor.Context) { serve(echoBytes)() }})
			process.Spawn(c, process.Program{Name: "shop", Reliable: true, Main: func(*actor.Context) { time.Sleep(time.Second); client() }})
		})
		sys.Faults.Pauses, sys.Clock.Pause = 1, time.Minute
		return sys
	}
	promptly := func(use func(net.Conn) error) func() {
		return func() {
			start := time.Now()
			if conn, err := net.Dial("tcp", "bank:7"); err == nil {
				expect(use(conn), nil)
			}
			expect(time.Since(start), 0)
		}
	}
	passes(t, with(promptly(func(c net.Conn) error { _, err := c.Write(make([]byte, 9000)); return err })))
	breaks(t, with(promptly(ping)), "crash")
}

func TestAnExitClosesAndAFaultResets(t *testing.T) {
	sys := system(func(c *actor.Context) {
		process.Spawn(c, process.Program{Name: "bank", Main: func(*actor.Context) {
			must(must(net.Listen("tcp", ":7")).Accept())
			time.Sleep(time.Second)
		}})
		time.Sleep(time.Second)
		if conn, err := net.Dial("tcp", "bank:7"); err == nil {
			must(io.ReadAll(conn))
		}
	})
	finishes(t, 50, sys)
	for _, sys.Faults = range []sched.Faults{{Restarts: 1}, {Kills: 1}} {
		mentions(t, breaks(t, sys, "crash").Err, syscall.ECONNRESET.Error())
	}
}

func TestWritersThatNobodyReadsAreADeadlock(t *testing.T) {
	flood := func(c net.Conn) { c.Write(make([]byte, 1<<20)) }
	v := breaks(t, pair(serve(flood), func() { flood(dialBank()) }), "deadlock")
	mentions(t, v.Err, "shop#2 waits in Write on bank:7", "network_test.go")
}

func TestWritesOfTwoGoroutinesInterleave(t *testing.T) {
	breaks(t, pair(serve(func(c net.Conn) {
		text := string(must(io.ReadAll(io.LimitReader(c, 4))))
		expect(text == "aabb" || text == "bbaa", true)
	}), func() {
		conn := dialBank()
		for _, letter := range []string{"a", "b"} {
			go func() { io.WriteString(conn, letter); io.WriteString(conn, letter) }()
		}
	}), "crash")
}

func TestALongWriteCanArriveInPieces(t *testing.T) {
	breaks(t, pair(serve(func(c net.Conn) { expect(must(c.Read(make([]byte, 9000))), 2000) }),
		func() { dialBank().Write(make([]byte, 2000)) }), "crash")
}

func TestTheTraceShowsTrafficBriefly(t *testing.T) {
	v := breaks(t, pair(serve(func(c net.Conn) { io.ReadAll(c); panic("the end") }), func() {
		conn := dialBank()
		io.WriteString(conn, "GET /\r\nHost: bank\r\n")
		conn.Write([]byte{0, 1, 2})
	}), "crash")
	var sent []string
	for _, e := range v.Trace {
		if e.Name == "shop#2" && e.PeerName == "bank#1" {
			sent = append(sent, fmt.Sprint(e.Kind, " ", e.Value, " ", e.Message))
		}
	}
	if want := []string{"dial bank:7 1", `write "GET /" 2`, "write 3 bytes 3", "close EOF 4"}; !slices.Equal(sent, want) {
		t.Errorf("got %q, want %q", sent, want)
	}
}

func TestASocketBelongsToOneProcessOfOneRun(t *testing.T) {
	_, err := sched.Sample(t.Context(), system(func(c *actor.Context) {
		listener := must(net.Listen("tcp", ":7"))
		process.Spawn(c, process.Program{Name: "bank", Main: func(*actor.Context) { listener.Accept() }})
	}), sched.Options{})
	mentions(t, err, "bank#1", "uses a socket of main", "network_test.go")

	var kept net.Listener
	_, err = sched.Sample(t.Context(), program(func(*actor.Context) {
		if kept == nil {
			kept = must(net.Listen("tcp", ":7"))
		}
		kept.Accept()
	}), sched.Options{})
	mentions(t, err, "a socket of an earlier run")
	if _, err := kept.Accept(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("outside its run: %v", err)
	}
}
