package process_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
)

// A wire is a connection, and a record of what its calls returned.
type wire struct {
	listener       *net.TCPListener
	client, server *net.TCPConn
	results        []string
}

func connect() *wire {
	w := &wire{listener: must(net.Listen("tcp", "127.0.0.1:0")).(*net.TCPListener)}
	w.client = must(net.Dial("tcp", w.address())).(*net.TCPConn)
	w.server = must(w.listener.AcceptTCP())
	return w
}

func (w *wire) address() string { return w.listener.Addr().String() }

// note records an error with all that a caller could ask of it, less the addresses.
func (w *wire) note(err error) {
	var op *net.OpError
	switch {
	case err == nil:
		w.results = append(w.results, "ok")
	case !errors.As(err, &op):
		w.results = append(w.results, err.Error())
	default:
		text := op.Op + ": " + op.Err.Error()
		for _, kind := range []struct {
			is   bool
			name string
		}{
			{op.Timeout(), "timeout"}, {errors.Is(err, os.ErrDeadlineExceeded), "deadline"},
			{errors.Is(err, net.ErrClosed), "closed"}, {errors.As(err, new(syscall.Errno)), "errno"},
		} {
			if kind.is {
				text += " [" + kind.name + "]"
			}
		}
		w.results = append(w.results, text)
	}
}

func (w *wire) write(c net.Conn, text string) {
	_, err := io.WriteString(c, text)
	w.note(err)
}

func (w *wire) read(c net.Conn, size int) {
	data := make([]byte, size)
	if n, err := c.Read(data); err != nil {
		w.note(err)
	} else {
		w.results = append(w.results, fmt.Sprintf("%q", data[:n]))
	}
}

// fill writes until the buffers are full, and returns how much they took.
func fill(c net.Conn) (total int, err error) {
	for chunk := make([]byte, 64<<10); err == nil; {
		var n int
		c.SetWriteDeadline(time.Now().Add(moment))
		n, err = c.Write(chunk)
		total += n
	}
	c.SetWriteDeadline(time.Time{})
	return total, err
}

// moment is long enough for what has been sent to arrive. On a real loopback it has by
// the time that the call returns.
const moment = 20 * time.Millisecond

func settle() { time.Sleep(moment) }

const (
	readTimeout  = "read: i/o timeout [timeout] [deadline]"
	writeTimeout = "write: i/o timeout [timeout] [deadline]"
	readReset    = "read: read: connection reset by peer [errno]"
	brokenPipe   = "write: write: broken pipe [errno]"
	closed       = ": use of closed network connection [closed]"
)

var connectionTests = []struct {
	name string
	run  func(w *wire)
	want []string
}{
	{"a stream keeps no boundaries", func(w *wire) {
		w.write(w.client, "ab")
		w.write(w.client, "")
		w.write(w.client, "cd")
		settle()
		w.read(w.server, 0)
		w.read(w.server, 3)
		w.read(w.server, 3)
	}, []string{"ok", "ok", "ok", `""`, `"abc"`, `"d"`}},
	{"addresses agree", func(w *wire) {
		expect(w.client.RemoteAddr().String(), w.address())
		expect(w.server.LocalAddr().String(), w.address())
		expect(w.client.LocalAddr().String(), w.server.RemoteAddr().String())
		w.results = append(w.results, w.client.LocalAddr().Network(), w.client.LocalAddr().(*net.TCPAddr).IP.String())
	}, []string{"tcp", "127.0.0.1"}},
	{"refused", func(w *wire) {
		// The client's own port is the test's, and has no listener.
		_, err := net.Dial("tcp", w.client.LocalAddr().String())
		w.note(err)
	}, []string{"dial: connect: connection refused [errno]"}},
	{"address in use", func(w *wire) {
		_, err := net.Listen("tcp", w.address())
		w.note(err)
		w.listener.Close()
		w.listener, err = net.ListenTCP("tcp", w.listener.Addr().(*net.TCPAddr))
		w.note(err)
	}, []string{"listen: bind: address already in use [errno]", "ok"}},
	{"EOF comes after the data", func(w *wire) {
		w.write(w.client, "bye")
		w.note(w.client.Close())
		w.read(w.server, 9)
		w.read(w.server, 9)
		w.read(w.server, 9)
	}, []string{"ok", "ok", `"bye"`, "EOF", "EOF"}},
	{"the first write to a closed peer succeeds", func(w *wire) {
		w.client.Close()
		settle()
		w.write(w.server, "a")
		settle()
		w.read(w.server, 9)
		w.write(w.server, "b")
	}, []string{"ok", "EOF", brokenPipe}},
	{"closing with data unread resets", func(w *wire) {
		w.write(w.client, "unread")
		settle()
		w.server.Close()
		w.read(w.client, 9)
		w.read(w.client, 9)
		w.write(w.client, "a")
	}, []string{"ok", readReset, "EOF", brokenPipe}},
	{"no linger resets", func(w *wire) {
		w.write(w.server, "last")
		w.note(w.server.SetLinger(0))
		w.server.Close()
		settle()
		w.write(w.client, "a")
		w.write(w.client, "b")
		w.read(w.client, 9)
		w.read(w.client, 9)
		w.note(w.client.CloseWrite())
	}, []string{"ok", "ok", "write: write: connection reset by peer [errno]", brokenPipe, `"last"`, "EOF",
		"close: shutdown: transport endpoint is not connected [errno]"}},
	{"closing a listener resets what it has not accepted", func(w *wire) {
		early := must(net.Dial("tcp", w.address()))
		defer early.Close()
		w.listener.Close()
		w.read(early, 9)
		w.write(w.client, "a")
		w.read(w.server, 9)
	}, []string{readReset, "ok", `"a"`}},
	{"half-close", func(w *wire) {
		w.note(w.client.CloseWrite())
		w.write(w.client, "a")
		w.read(w.server, 9)
		w.write(w.server, "reply")
		w.read(w.client, 9)
		w.note(w.client.CloseRead())
		w.read(w.client, 9)
	}, []string{"ok", brokenPipe, "EOF", "ok", `"reply"`, "ok", "EOF"}},
	{"a past deadline fails calls that could go ahead", func(w *wire) {
		w.write(w.server, "a")
		settle()
		w.client.SetDeadline(time.Now())
		w.read(w.client, 9)
		w.write(w.client, "b")
		w.client.SetDeadline(time.Time{})
		w.read(w.client, 9)
	}, []string{"ok", readTimeout, writeTimeout, `"a"`}},
	{"a future deadline", func(w *wire) {
		start := time.Now()
		w.client.SetReadDeadline(start.Add(moment))
		w.read(w.client, 9)
		expect(time.Since(start) >= moment, true)
		w.read(w.client, 9)
		w.write(w.client, "a")
		w.listener.SetDeadline(time.Now().Add(moment))
		_, err := w.listener.Accept()
		w.note(err)
	}, []string{readTimeout, readTimeout, "ok", "accept: i/o timeout [timeout] [deadline]"}},
	{"a deadline reaches a call that waits", func(w *wire) {
		w.client.SetReadDeadline(time.Now().Add(time.Hour))
		time.AfterFunc(moment, func() { w.client.SetReadDeadline(time.Unix(1, 0)) })
		w.read(w.client, 9)
	}, []string{readTimeout}},
	{"a closed socket", func(w *wire) {
		w.client.Close()
		w.read(w.client, 9)
		w.write(w.client, "a")
		w.note(w.client.SetDeadline(time.Now()))
		w.note(w.client.SetNoDelay(true))
		w.note(w.client.CloseWrite())
		w.note(w.client.Close())
	}, []string{"read" + closed, "write" + closed, "set" + closed, "set" + closed, "close" + closed, "close" + closed}},
	{"close ends the calls that wait", func(w *wire) {
		fill(w.client)
		var errs [3]error
		var calls sync.WaitGroup
		calls.Go(func() { _, errs[0] = w.client.Read(make([]byte, 1)) })
		calls.Go(func() { _, errs[1] = w.client.Write(make([]byte, 1<<20)) })
		calls.Go(func() { _, errs[2] = w.listener.Accept() })
		settle()
		w.client.Close()
		w.listener.Close()
		calls.Wait()
		for _, err := range errs {
			w.note(err)
		}
	}, []string{"read" + closed, "write" + closed, "accept" + closed}},
	{"one of two concurrent closes succeeds", func(w *wire) {
		errs := make(chan error)
		for range 2 {
			go func() { errs <- w.client.Close() }()
		}
		w.note(<-errs)
		w.note(<-errs)
		slices.Sort(w.results)
	}, []string{"close" + closed, "ok"}},
	{"the buffer is bounded, and loses nothing", func(w *wire) {
		written, err := fill(w.client)
		w.note(err)
		w.client.Close()
		expect(must(io.Copy(io.Discard, w.server)), int64(written))
	}, []string{writeTimeout}},
	{"concurrent writes stay whole", func(w *wire) {
		const size = 300 << 10
		for _, letter := range []string{"a", "b"} {
			go w.client.Write(bytes.Repeat([]byte(letter), size))
		}
		for range 2 {
			data := make([]byte, size)
			_, err := io.ReadFull(w.server, data)
			w.note(err)
			expect(bytes.Count(data, data[:1]), size)
		}
	}, []string{"ok", "ok"}},
	{"the fast paths", func(w *wire) {
		file := must(os.Open("netconn_test.go"))
		defer file.Close()
		must(io.CopyN(w.client, file, int64(len("package "))))
		buffers := net.Buffers{[]byte("of "), []byte("two")}
		must(buffers.WriteTo(w.client))
		expect(len(buffers), 0)
		w.client.CloseWrite()
		must(io.Copy(w.server, w.server))
		w.server.Close()
		var echo strings.Builder
		must(w.client.WriteTo(&echo))
		w.results = append(w.results, echo.String())
	}, []string{"package of two"}},
	{"options", func(w *wire) {
		w.note(errors.Join(w.client.SetKeepAlive(true), w.client.SetKeepAlivePeriod(time.Minute), w.client.SetNoDelay(false),
			w.client.SetKeepAliveConfig(net.KeepAliveConfig{Enable: true, Count: 3}), w.client.SetReadBuffer(1<<20), w.client.SetWriteBuffer(1<<20),
			must(w.client.SyscallConn()).Control(func(uintptr) {})))
		dialer := net.Dialer{Control: func(network, _ string, _ syscall.RawConn) error { return errors.New("not " + network) }}
		_, err := dialer.Dial("tcp", w.address())
		w.note(err)
	}, []string{"ok", "dial: not tcp4"}},
	{"a cancelled dial", func(w *wire) {
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		_, err := new(net.Dialer).DialContext(ctx, "tcp", w.address())
		w.note(err)
	}, []string{"dial: operation was canceled"}},
}

func TestConnectionsBehaveAsRealOnesDo(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the simulation has the errors of Linux")
	}
	for _, c := range connectionTests {
		run := func() error {
			w := connect()
			c.run(w)
			w.client.Close()
			w.server.Close()
			w.listener.Close()
			if !slices.Equal(w.results, c.want) {
				return fmt.Errorf("got %q, want %q", w.results, c.want)
			}
			return nil
		}
		t.Run(c.name+"/real", func(t *testing.T) {
			if err := run(); err != nil {
				t.Error(err)
			}
		})
		t.Run(c.name+"/simulated", func(t *testing.T) {
			sys := program(func(*actor.Context) { expect(run(), nil) })
			sys.Clock.Latency = time.Millisecond
			finishes(t, 30, sys)
		})
	}
}
