package simnet

import (
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/overlay/socket"
	"github.com/doubletake-go/doubletake/internal/value"
)

func TestAConversationIsTraced(t *testing.T) {
	r := newRig(t)
	near, far := r.connect()
	r.write(near, "GET /\r\nHost: bank")
	r.write(near, "\x00\x01")
	r.close(near)
	r.settle()
	r.want(r.read(far, 100), "GET /\r\nHost: bank\x00\x01")
	r.want(r.read(far, 100), io.EOF)
	want := []string{"bank listen :80", "shop dial bank:80", "bank connect bank:80", `shop write "GET /"`, "shop write 2 bytes",
		"shop close EOF", `bank deliver "GET /"`, "bank deliver 2 bytes", "bank deliver EOF"}
	if !slices.Equal(r.events, want) {
		t.Errorf("got  %q\nwant %q", r.events, want)
	}
}

func TestADialTakesARoundTripAndNeedsAListener(t *testing.T) {
	r := newRig(t)
	r.latency = func(uint64) time.Duration { return time.Second }
	r.listen(server, "0.0.0.0:80")
	r.listen(server, "127.0.0.1:81")
	good, private, wrongPort := r.dial("10.0.0.1:80"), r.dial("10.0.0.1:81"), r.dial("10.0.0.1:82")
	r.want(good, "waits")
	if r.settle(); r.now != 2*time.Second {
		t.Errorf("the dials took %v", r.now)
	}
	r.want(good, "")
	r.want(private, syscall.ECONNREFUSED)
	r.want(wrongPort, syscall.ECONNREFUSED)
	r.want(r.dial("10.0.0.9:80"), syscall.EHOSTUNREACH)
}

func TestAPortHasOneListenerAtATime(t *testing.T) {
	r := newRig(t)
	r.connect()
	r.want(r.listen(server, "10.0.0.1:80"), syscall.EADDRINUSE)
	r.want(r.listen(client, "0.0.0.0:80"), "")
	r.want(r.listen(server, "10.0.0.2:90"), syscall.EADDRNOTAVAIL)
	r.close(r.Socket(server, 0))
	r.want(r.listen(server, "0.0.0.0:80"), "") // though a connection to that port is still open
	if a, b := r.listen(server, "0.0.0.0:0").Answer.Local, r.listen(server, "0.0.0.0:0").Answer.Local; a == b || a.Port() < firstEphemeral {
		t.Errorf("the free ports are %v and %v", a, b)
	}
}

func TestANameGoesToTheLiving(t *testing.T) {
	r := newRig(t)
	r.names = append(r.names, "", "bank")
	for _, c := range []struct {
		name string
		dead []int
		want []byte
	}{
		{"Bank.", nil, []byte{10, 0, 0, 1, 10, 0, 0, 4}},
		{"bank", []int{1}, []byte{10, 0, 0, 4}},
		{"shop", []int{2}, []byte{10, 0, 0, 2}},
		{"localhost", nil, []byte{127, 0, 0, 1}},
		{"nobody", nil, nil},
	} {
		r.dead = c.dead
		r.want(r.call(0, socket.SimCall{Op: socket.SimLookup, Name: c.name}), string(c.want))
	}
	r.want(r.call(0, socket.SimCall{Op: socket.SimReverse, Remote: netip.MustParseAddrPort("10.0.0.2:1")}), "shop")
	r.want(r.dial("10.0.0.3:80"), syscall.EHOSTUNREACH)
}

func TestALongWriteArrivesInTwoParts(t *testing.T) {
	r := newRig(t)
	near, far := r.connect()
	read := r.read(far, 5000)
	r.write(near, strings.Repeat("x", frame)+"yz")
	r.settle()
	r.want(read, strings.Repeat("x", frame))
	r.want(r.read(far, 5000), "yz")
}

func TestAWriterWaitsForRoom(t *testing.T) {
	r := newRig(t)
	near, far := r.connect()
	r.want(r.write(near, strings.Repeat("x", 2*defaultBuffer)), "")
	write := r.write(near, "more")
	r.settle()
	r.read(far, 3)
	r.want(write, "waits")
	r.read(far, 1)
	r.want(write, "")
}

func TestADeadlineEndsOnlyTheWaitsThatItCovers(t *testing.T) {
	r := newRig(t)
	near, far := r.connect()
	setDeadline := func(d time.Duration) {
		r.on(near, socket.SimCall{Op: socket.SimSetDeadline, Reading: true, Within: d, Never: d == Never})
	}
	if setDeadline(time.Second); r.NextDeadline() != Never {
		t.Error("a deadline counts though nobody waits")
	}
	read, other := r.read(near, 1), r.read(far, 1)
	if setDeadline(time.Minute); r.NextDeadline() != time.Minute {
		t.Errorf("the next deadline is at %v", r.NextDeadline())
	}
	r.now = time.Minute
	r.Expire()
	r.want(read, os.ErrDeadlineExceeded)
	r.want(other, "waits")
	r.want(r.read(near, 1), os.ErrDeadlineExceeded)
	r.want(r.write(near, "x"), "")
	setDeadline(Never)
	read = r.read(near, 1)
	r.want(read, "waits")
	setDeadline(-time.Second)
	r.want(read, os.ErrDeadlineExceeded)
}

func TestAPartitionDelaysAndLosesNothing(t *testing.T) {
	r := newRig(t)
	near, far := r.connect()
	read := r.read(far, 10)
	r.severed = true
	r.write(near, "late")
	r.settle()
	r.want(read, "waits")
	r.severed = false
	r.settle()
	r.want(read, "late")
}

func TestHowAConnectionEnds(t *testing.T) {
	for name, c := range map[string]struct {
		end func(r *rig, near, far *Socket)
		// What the client reads, and then the outcomes of its next read and write.
		data        string
		read, write any
	}{
		"exit":                {func(r *rig, _, _ *Socket) { r.Close(server, false) }, "ab", io.EOF, ""},
		"kill":                {func(r *rig, _, _ *Socket) { r.Close(server, true) }, "ab", syscall.ECONNRESET, syscall.EPIPE},
		"drop":                {func(_ *rig, _, far *Socket) { far.Reset() }, "a", syscall.ECONNRESET, syscall.EPIPE},
		"unread data":         {func(r *rig, near, far *Socket) { r.write(near, "?"); r.settle(); r.close(far) }, "ab", syscall.ECONNRESET, syscall.EPIPE},
		"write to the closed": {func(r *rig, near, far *Socket) { r.close(far); r.write(near, "?") }, "ab", io.EOF, syscall.EPIPE},
		"no linger": {func(r *rig, _, far *Socket) {
			r.on(far, socket.SimCall{Op: socket.SimSetLinger})
			r.close(far)
		}, "ab", syscall.ECONNRESET, syscall.EPIPE},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			near, far := r.connect()
			r.write(far, "a")
			r.settle()
			r.write(far, "b")
			c.end(r, near, far)
			r.settle()
			r.want(r.read(near, 10), c.data)
			r.want(r.read(near, 10), c.read)
			r.want(r.write(near, "x"), c.write)
		})
	}
}

func TestAResetSaysWhatWasLost(t *testing.T) {
	r := newRig(t)
	near, far := r.connect()
	r.write(near, "order")
	r.events = nil
	far.Reset()
	r.settle()
	if want := []string{"bank reset bank:80", `shop drop "order"`}; !slices.Equal(r.events, want) || near.CanReset() {
		t.Errorf("got %q, want %q and nothing left to reset", r.events, want)
	}
}

func TestClosingEndsTheWaitsAndResetsTheUnaccepted(t *testing.T) {
	r := newRig(t)
	near, _ := r.connect()
	read := r.read(near, 1)
	r.close(near)
	r.want(read, "closed")
	r.want(r.write(near, "x"), "closed")

	dial := r.dial("10.0.0.1:80")
	r.settle()
	r.close(r.Socket(server, 0))
	r.settle()
	r.want(r.read(dial.Socket.(*Socket), 1), syscall.ECONNRESET)
}

func TestBytesArriveInOrderWhateverTheLatencies(t *testing.T) {
	for seed := range uint64(50) {
		random, r := rand.New(rand.NewPCG(seed, 0)), newRig(t)
		r.latency = func(segment uint64) time.Duration { return time.Duration(value.Mix(seed, segment) % 10) }
		near, far := r.connect()
		r.on(near, socket.SimCall{Op: socket.SimSetBuffer, Writing: true})
		r.on(far, socket.SimCall{Op: socket.SimSetBuffer, Reading: true})
		var sent, got []byte
		var reads []*Call
		for range 200 {
			switch random.IntN(4) {
			case 0:
				data := make([]byte, random.IntN(3*frame))
				for i := range data {
					data[i] = byte(random.Uint32())
				}
				sent = append(sent, data...)
				r.write(near, string(data))
			case 1:
				reads = append(reads, r.read(far, 1+random.IntN(2*frame)))
			case 2:
				r.now++
			default:
				r.deliverOne()
			}
		}
		for r.settle(); len(reads) == 0 || !r.waits(reads[len(reads)-1]); r.settle() {
			reads = append(reads, r.read(far, frame))
		}
		for _, read := range reads {
			got = append(got, read.Answer.Data...)
		}
		if !slices.Equal(got, sent) {
			t.Errorf("seed %d: the %d bytes read are not the %d written", seed, len(got), len(sent))
		}
	}
}
