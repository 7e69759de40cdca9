package pretty

import (
	"testing"
	"time"
)

func TestLocalTimeIsTheSameInEveryZone(t *testing.T) {
	defer func(old *time.Location) { time.Local = old }(time.Local)
	time.Local = time.FixedZone("here", 9*3600)
	at := time.Unix(1e9, 0)
	if got, want := Format([]time.Time{at, at.In(time.FixedZone("there", 3600))}), "[]Time{2001-09-09T01:46:40Z, 2001-09-09T02:46:40+01:00}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
