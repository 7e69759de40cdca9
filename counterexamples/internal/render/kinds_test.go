package render

import (
	"os"
	"regexp"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

func TestEveryNamedKindOfEventHasASentence(t *testing.T) {
	source, err := os.ReadFile("../../../sched/event.go")
	if err != nil {
		t.Fatal(err)
	}
	named := regexp.MustCompile(`EventKind = "(\w+)"`).FindAllStringSubmatch(string(source), -1)
	for _, m := range named {
		if kinds[sched.EventKind(m[1])].says == "" {
			t.Errorf("%q has no sentence", m[1])
		}
	}
	if len(named) != len(kinds) {
		t.Errorf("package sched names %d kinds, and %d have a sentence", len(named), len(kinds))
	}
}
