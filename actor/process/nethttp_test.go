package process_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/rpc"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// pair is a system of two processes. The shop begins a second after the bank.
func pair(bank, shop func()) sched.System {
	sys := system(func(c *actor.Context) {
		process.Spawn(c, process.Program{Name: "bank", Main: func(*actor.Context) { bank() }})
		process.Spawn(c, process.Program{Name: "shop", Main: func(*actor.Context) { time.Sleep(time.Second); shop() }})
	})
	sys.Clock.Latency = 10 * time.Millisecond
	return sys
}

// finishes requires that so many runs all pass, and end by themselves.
func finishes(t *testing.T, runs int, sys sched.System) {
	t.Helper()
	res, err := sched.Sample(t.Context(), sys, sched.Options{Runs: runs})
	if err != nil {
		t.Fatal(err)
	}
	if res.Violation != nil {
		t.Fatal(counterexamples.New("", res.Violation).Text())
	}
	if res.Finished != res.Runs {
		t.Fatalf("only %d of %d runs finished", res.Finished, res.Runs)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expect[T comparable](got, want T) {
	if got != want {
		panic(fmt.Sprintf("got %v, want %v", got, want))
	}
}

func get(client *http.Client, url string) (string, error) {
	response, err := client.Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

// serveCaller tells each client its own address.
func serveCaller() {
	http.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { io.WriteString(w, r.RemoteAddr) })
	http.HandleFunc("/slow", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	panic(http.ListenAndServe(":8080", nil))
}

func init() {
	http.HandleFunc("/from-init", func(w http.ResponseWriter, _ *http.Request) { io.WriteString(w, "init") })
}

func TestHTTPKeepsItsConnectionAliveAndIgnoresProxies(t *testing.T) {
	t.Setenv("HTTP_PROXY", "http://127.0.0.1:1")
	finishes(t, 50, pair(serveCaller, func() {
		expect(must(get(http.DefaultClient, "http://bank:8080/")), "10.0.0.2:49152")
		expect(must(get(http.DefaultClient, "http://bank:8080/")), "10.0.0.2:49152")
		expect(must(get(http.DefaultClient, "http://bank:8080/from-init")), "init")
		time.Sleep(2 * time.Minute)
		expect(must(get(http.DefaultClient, "http://bank:8080/")), "10.0.0.2:49153")
	}))
	if _, pattern := http.DefaultServeMux.Handler(httptest.NewRequest("GET", "/slow", nil)); pattern != "" {
		t.Errorf("a process registered %q outside the simulation", pattern)
	}
}

// The bank's handler ends only when it hears that the shop has gone away.
func TestHTTPTimesOutAndCancels(t *testing.T) {
	finishes(t, 50, pair(serveCaller, func() {
		start := time.Now()
		_, err := get(&http.Client{Timeout: 3 * time.Second}, "http://bank:8080/slow")
		expect(errors.Is(err, context.DeadlineExceeded), true)
		expect(time.Since(start), 3*time.Second)

		ctx, cancel := context.WithCancel(context.Background())
		time.AfterFunc(5*time.Millisecond, cancel)
		_, err = http.DefaultClient.Do(must(http.NewRequestWithContext(ctx, "GET", "http://bank:8080/slow", nil)))
		expect(errors.Is(err, context.Canceled), true)
	}))
}

var sharedClient = &http.Client{Transport: &http.Transport{}, Timeout: time.Minute}

func TestHTTPSurvivesEveryFault(t *testing.T) {
	for _, client := range []*http.Client{http.DefaultClient, sharedClient} {
		sys := pair(serveCaller, func() {
			for answers := 0; answers < 3; time.Sleep(time.Second) {
				if caller, err := get(client, "http://bank:8080/"); err == nil {
					expect(strings.HasPrefix(caller, "10.0.0.2:"), true)
					answers++
				}
			}
		})
		sys.Faults, sys.Clock.Pause = sched.Faults{Restarts: 2, Drops: 2, Partitions: 1, Pauses: 1}, time.Second
		finishes(t, 200, sys)
	}
}

func TestHTTPTestServersWorkInCheckGoroutines(t *testing.T) {
	for _, proto := range []string{"HTTP/1.1", "HTTP/1.1 over TLS", "HTTP/2.0 over TLS"} {
		properties.With(sched.Options{Runs: 10}).CheckGoroutines(t, func(t testing.TB) {
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if io.WriteString(w, r.Proto); r.TLS != nil {
					io.WriteString(w, " over TLS")
				}
			}))
			if server.EnableHTTP2 = strings.Contains(proto, "2"); strings.Contains(proto, "TLS") {
				server.StartTLS()
			} else {
				server.Start()
			}
			defer server.Close()
			if got, err := get(server.Client(), server.URL); got != proto {
				t.Errorf("got %q and %v, want %s", got, err, proto)
			}
		})
	}
}

// A transport that outlives the runs must not keep their HTTP/2 connections either.
func TestHTTP2OnASharedTransport(t *testing.T) {
	client := &http.Client{Transport: &http.Transport{ForceAttemptHTTP2: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
	finishes(t, 5, pair(func() {
		server := &httptest.Server{Listener: must(net.Listen("tcp", ":443")), EnableHTTP2: true, Config: &http.Server{
			Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { io.WriteString(w, r.Proto) }),
		}}
		server.StartTLS()
	}, func() { expect(must(get(client, "https://bank/")), "HTTP/2.0") }))
}

type Ledger struct{ balance int }

type Deposit struct{ Amounts []int }

func (l *Ledger) Add(d Deposit, balance *int) error {
	for _, amount := range d.Amounts {
		l.balance += amount
	}
	*balance = l.balance
	return nil
}

func serveLedger() {
	expect(rpc.Register(new(Ledger)), nil)
	rpc.Accept(must(net.Listen("tcp", ":7000")))
}

func deposit() (balance int, err error) {
	client, err := rpc.Dial("tcp", "bank:7000")
	if err != nil {
		return 0, err
	}
	defer client.Close()
	err = client.Call("Ledger.Add", Deposit{[]int{1, 2}}, &balance)
	return balance, err
}

func TestRPCStartsAfreshInEachRunAndAfterARestart(t *testing.T) {
	sys := pair(serveLedger, func() {
		first, err1 := deposit()
		second, err2 := deposit()
		if err1 == nil && err2 == nil && second != first+3 {
			panic("the balance is lost")
		}
	})
	finishes(t, 50, sys)
	sys.Faults.Restarts = 1
	mentions(t, breaks(t, sys, "crash").Err, "the balance is lost")
}
