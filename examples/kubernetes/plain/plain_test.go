// Package plain confirms both faults of ReleaseOnCancel without Doubletake. It needs
// only client-go and the standard library. Its tests pass while the faults are there.
package plain

import (
	"context"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	v1 "k8s.io/api/coordination/v1"
	"k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typed "k8s.io/client-go/kubernetes/typed/coordination/v1"
	"k8s.io/client-go/tools/leaderelection"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
	"k8s.io/klog/v2"
)

// server keeps one lease. While it is cut off, a request waits, as it does on TCP.
type server struct {
	typed.LeaseInterface
	cut     atomic.Bool
	mu      sync.Mutex
	lease   v1.Lease
	version int
}

func (s *server) Leases(string) typed.LeaseInterface { return s }

func (s *server) reach(ctx context.Context) error {
	for s.cut.Load() && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	return ctx.Err()
}

func (s *server) Get(ctx context.Context, _ string, _ metav1.GetOptions) (*v1.Lease, error) {
	if err := s.reach(ctx); err != nil {
		return nil, err
	}
	return s.read(), nil
}

func (s *server) Update(ctx context.Context, l *v1.Lease, _ metav1.UpdateOptions) (*v1.Lease, error) {
	if err := s.reach(ctx); err != nil {
		return nil, err
	}
	return s.write(l)
}

func (s *server) read() *v1.Lease {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lease.DeepCopy()
}

func (s *server) write(l *v1.Lease) (*v1.Lease, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l.ResourceVersion != s.lease.ResourceVersion {
		return nil, errors.NewConflict(v1.Resource("leases"), l.Name, nil)
	}
	s.version++
	s.lease = *l.DeepCopy()
	s.lease.ResourceVersion = strconv.Itoa(s.version)
	return s.lease.DeepCopy(), nil
}

// depose lets "a" lead, cuts it off until its lease has expired, and gives the lease to
// "b". It returns the context of a's work.
func depose(t *testing.T, s *server, releaseOnCancel bool) context.Context {
	started := make(chan context.Context)
	go leaderelection.RunOrDie(klog.NewContext(t.Context(), klog.Logger{}), leaderelection.LeaderElectionConfig{
		Lock:            &resourcelock.LeaseLock{Client: s, LockConfig: resourcelock.ResourceLockConfig{Identity: "a"}},
		LeaseDuration:   15 * time.Second,
		RenewDeadline:   10 * time.Second,
		RetryPeriod:     2 * time.Second,
		ReleaseOnCancel: releaseOnCancel,
		Callbacks: leaderelection.LeaderCallbacks{
			OnStartedLeading: func(ctx context.Context) { started <- ctx },
			OnStoppedLeading: func() {},
		},
	})
	work := <-started
	synctest.Wait()
	s.cut.Store(true)
	time.Sleep(16 * time.Second)

	lease := s.read()
	lease.Spec.HolderIdentity, lease.Spec.RenewTime = new("b"), new(metav1.NowMicro())
	if _, err := s.write(lease); err != nil {
		t.Fatal(err)
	}
	return work
}

func TestADeposedLeader(t *testing.T) {
	for _, want := range []struct {
		releaseOnCancel, stillWorks bool
		holder                      string
	}{
		{releaseOnCancel: false, stillWorks: false, holder: "b"},
		{releaseOnCancel: true, stillWorks: true, holder: ""},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, got := new(server), want
			got.stillWorks = depose(t, s, want.releaseOnCancel).Err() == nil
			s.cut.Store(false)
			time.Sleep(time.Second)
			if got.holder = *s.read().Spec.HolderIdentity; got != want {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}
