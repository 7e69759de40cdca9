package confirm

import (
	"testing"
	"testing/synctest"
	"time"
)

// A follower checks the entry before new ones in its log, and in its snapshot only if
// the log goes no further. Entries that were never committed make it go further.
func TestASnapshotIsSentForEver(t *testing.T) {
	for _, c := range []struct {
		name               string
		uncommitted, later int
		stuck              bool
	}{
		{"no uncommitted entries", 0, 1, false},
		{"the snapshot's last entry differs in the log", 3, 1, true},
		{"the snapshot's last entry is compacted away", 3, 0, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				servers := start(t)
				old := servers.leader(t)
				for range 5 {
					must(t, old.Apply(nil, 0).Error())
				}
				time.Sleep(time.Second)

				servers.isolate(old)
				for range c.uncommitted {
					old.Apply(nil, 0)
				}
				leader := servers.leader(t)
				for range c.later {
					must(t, leader.Apply(nil, 0).Error())
				}
				must(t, old.Snapshot().Error())
				must(t, leader.Snapshot().Error())

				servers.heal()
				time.Sleep(20 * time.Second)
				must(t, leader.Apply(nil, 0).Error())
				time.Sleep(time.Second)

				old.mu.Lock()
				defer old.mu.Unlock()
				t.Logf("the old leader has loaded %d snapshots, and applied %d entries of %d", old.restores, old.AppliedIndex(), leader.AppliedIndex())
				if stuck := old.restores > 100 && old.AppliedIndex() < leader.AppliedIndex(); stuck != c.stuck {
					t.Errorf("stuck is %v", stuck)
				}
			})
		})
	}
}
