package kubernetes

import (
	"context"
	"strconv"
	"time"

	v1 "k8s.io/api/coordination/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typed "k8s.io/client-go/kubernetes/typed/coordination/v1"

	"github.com/doubletake-go/doubletake/actor"
)

// Lease is the API server's state. It has only the fields that decide an election, and
// times since the epoch, so that a trace is short. Version 0 is no lease.
type Lease struct {
	Holder        string
	Renewed, Term time.Duration
	Version       int
}

var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

type (
	get struct{}
	put struct {
		By    string
		Lease Lease
	}
)

// Handover is emitted when a write changes the lease's holder.
type Handover struct {
	From Lease
	By   string
	At   time.Duration
}

// APIServer keeps one lease, and takes a write only if it names the current version.
func APIServer() actor.Behavior[Lease, any] {
	return actor.Behavior[Lease, any]{
		Name:     "apiserver",
		Reliable: true,
		Intent: func(c *actor.Context, lease Lease, e actor.Envelope[any]) Lease {
			switch write, isWrite := e.Message.(put); {
			case !isWrite && lease.Version == 0:
				c.Reply(metav1.StatusReasonNotFound)
			case !isWrite:
				c.Reply(lease)
			case write.Lease.Version == lease.Version:
				if write.Lease.Holder != lease.Holder {
					c.Emit(Handover{From: lease, By: write.By, At: c.Now().Sub(epoch)})
				}
				lease = write.Lease
				lease.Version++
				c.Reply(lease)
			case write.Lease.Version == 0:
				c.Reply(metav1.StatusReasonAlreadyExists)
			default:
				c.Reply(metav1.StatusReasonConflict)
			}
			return lease
		},
	}
}

// client is the part of a clientset that a LeaseLock uses.
type client struct {
	typed.LeaseInterface // nil: the other methods are never called
	c                    *actor.Context
	server               actor.ID
	user                 string
}

func (k client) Leases(string) typed.LeaseInterface { return k }

func (k client) Get(ctx context.Context, _ string, _ metav1.GetOptions) (*v1.Lease, error) {
	return k.call(ctx, get{})
}

func (k client) Create(ctx context.Context, l *v1.Lease, _ metav1.CreateOptions) (*v1.Lease, error) {
	return k.Update(ctx, l, metav1.UpdateOptions{})
}

func (k client) Update(ctx context.Context, l *v1.Lease, _ metav1.UpdateOptions) (*v1.Lease, error) {
	version, _ := strconv.Atoi(l.ResourceVersion) // A new lease has none, which is 0.
	term := time.Duration(*l.Spec.LeaseDurationSeconds) * time.Second
	// Candidates compare records to the second, so the fraction would decide nothing.
	renewed := l.Spec.RenewTime.Sub(epoch).Truncate(time.Second)
	return k.call(ctx, put{k.user, Lease{*l.Spec.HolderIdentity, renewed, term, version}})
}

func (k client) call(ctx context.Context, request any) (*v1.Lease, error) {
	timeout := RenewDeadline / 2 // as resourcelock.NewFromKubeconfig sets it
	if deadline, ok := ctx.Deadline(); ok {
		timeout = min(timeout, time.Until(deadline))
	}
	if timeout <= 0 {
		return nil, context.DeadlineExceeded
	}
	reply, err := actor.Call[any](k.c, k.server, request, timeout)
	if err != nil {
		return nil, err
	}
	l, ok := reply.(Lease)
	if !ok {
		return nil, &apierrors.StatusError{ErrStatus: metav1.Status{Reason: reply.(metav1.StatusReason)}}
	}
	return &v1.Lease{
		ObjectMeta: metav1.ObjectMeta{ResourceVersion: strconv.Itoa(l.Version)},
		Spec: v1.LeaseSpec{
			HolderIdentity:       &l.Holder,
			RenewTime:            &metav1.MicroTime{Time: epoch.Add(l.Renewed)},
			LeaseDurationSeconds: new(int32(l.Term / time.Second)),
		},
	}, nil
}
