package user

import (
	"os"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/internal/sim"
)

func TestMain(m *testing.M) {
	handover.Main()
	m.Run()
}

func TestHooked(t *testing.T) {
	if err := sim.Check(); err != nil || !covered() {
		t.Fatal(err)
	}
	if _, err := os.Stat("user.go"); err != nil {
		t.Fatal(err)
	}
	t.Log("setting", os.Getenv("USER_SETTING"))
}

func TestFails(t *testing.T) { t.Error(uncovered()) }

func TestHangs(t *testing.T) { time.Sleep(time.Hour) }
