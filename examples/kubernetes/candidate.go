// Package kubernetes runs client-go's leader election and its LeaseLock, unmodified,
// against an API server that is a small actor. README.md tells what that finds.
package kubernetes

import (
	"context"
	"errors"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/leaderelection"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
	"k8s.io/klog/v2"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
)

// The defaults of Kubernetes' own controllers.
const (
	LeaseDuration = 15 * time.Second
	RenewDeadline = 10 * time.Second
	RetryPeriod   = 2 * time.Second
)

// Config says whether a candidate sets ReleaseOnCancel, and whether it guards its lock.
type Config struct{ ReleaseOnCancel, Guarded bool }

// Leading is the cell in which a candidate says whether it is doing a leader's work.
type Leading struct {
	Candidate actor.ID
	Leads     bool
}

// Candidate stands for election, and stands again whenever it has lost the lease.
func Candidate(name string, server actor.ID, leading actor.Cell[Leading], config Config) process.Program {
	return process.Program{Name: name, Main: func(c *actor.Context) {
		quiet := klog.NewContext(context.Background(), klog.Logger{})
		for {
			leading.Store(c, Leading{c.Self(), false})
			var lock resourcelock.Interface = &resourcelock.LeaseLock{
				LeaseMeta:  metav1.ObjectMeta{Name: "controller"},
				Client:     client{c: c, server: server, user: name},
				LockConfig: resourcelock.ResourceLockConfig{Identity: name},
			}
			if config.Guarded {
				lock = &guardedLock{Interface: lock}
			}
			stopped := make(chan struct{})
			leaderelection.RunOrDie(quiet, leaderelection.LeaderElectionConfig{
				Lock:            lock,
				LeaseDuration:   LeaseDuration,
				RenewDeadline:   RenewDeadline,
				RetryPeriod:     RetryPeriod,
				ReleaseOnCancel: config.ReleaseOnCancel,
				Callbacks: leaderelection.LeaderCallbacks{
					OnStartedLeading: func(ctx context.Context) {
						defer close(stopped)
						leading.Store(c, Leading{c.Self(), true})
						<-ctx.Done()
					},
					OnStoppedLeading: func() { <-stopped },
				},
			})
		}
	}}
}

// guardedLock refuses to release a lease that it has just seen in other hands. If the
// lease changes hands after that look, the resource version stops the release.
type guardedLock struct {
	resourcelock.Interface
	holder string // at the last Get
}

func (l *guardedLock) Get(ctx context.Context) (*resourcelock.LeaderElectionRecord, []byte, error) {
	record, raw, err := l.Interface.Get(ctx)
	if err == nil {
		l.holder = record.HolderIdentity
	}
	return record, raw, err
}

func (l *guardedLock) Update(ctx context.Context, record resourcelock.LeaderElectionRecord) error {
	if record.HolderIdentity == "" && l.holder != l.Identity() {
		return errors.New("the lease is not ours to release")
	}
	return l.Interface.Update(ctx, record)
}
