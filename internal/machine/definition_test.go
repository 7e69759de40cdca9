package machine

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/seam"
)

func TestEveryOperationIsWhollyDefined(t *testing.T) {
	for op := range script.Op(script.Ops) {
		if op.String() == "" {
			t.Errorf("operation %d has no name in package script", op)
		}
		if op.Returns() || op == script.Mask {
			continue // These are never played.
		}
		switch o := operations[op]; {
		case o.stop == 0:
			t.Errorf("%v does not say whether it is a stop", op)
		case o.event == nil:
			t.Errorf("%v does not say how it is traced", op)
		case o.play == nil:
			t.Errorf("%v does not say what it does", op)
		case (o.ready == nil) != (o.waits == nil):
			t.Errorf("%v must say both when it is ready and what it waits for, or neither", op)
		}
	}
}

// An operation with no answer would always return zero.
func TestEveryOperationWithAResultIsAnswered(t *testing.T) {
	for method := range reflect.TypeFor[seam.Runtime]().Methods() {
		answered := method.Type.NumOut() == 0 || method.Name == "Self" || method.Name == "Caller" // Those two are no operations.
		for op := range script.Op(script.Ops) {
			answered = answered || op.String() == method.Name && operations[op].answer != nil
		}
		if !answered {
			t.Errorf("%s returns something, but its operation has no answer", method.Name)
		}
	}
}

func TestEveryKindOfMoveIsWhollyDefined(t *testing.T) {
	for kind := range schedule.Kind(schedule.Kinds) {
		if kind.String() == "" {
			t.Errorf("kind %d has no name in package schedule", kind)
		}
		k, subject := moveKinds[kind], kind.Subject()
		ofActor := kind.IsFault() && (subject == schedule.AnActor || subject == schedule.AThread)
		switch {
		case subject != schedule.NoStep && (k.ready == nil || k.play == nil):
			t.Errorf("%v does not say when it is ready and what it does", kind)
		case ofActor != (k.strikes != nil):
			t.Errorf("%v must say whom it strikes exactly if it is a fault of one actor", kind)
		case k.midStep && !slices.Contains(schedule.Strikes, kind):
			t.Errorf("%v strikes inside a step, but a seed cannot say so", kind)
		case ofActor && !k.midStep && slices.Contains(schedule.Strikes, kind) && kind != schedule.Drop: // A send offers that itself.
			t.Errorf("%v can be a strike in a seed, but is never offered inside a step", kind)
		}
	}
}

func TestEveryKindOfPartCanBeSaved(t *testing.T) {
	for kind, save := range savers {
		if save == nil {
			t.Errorf("part kind %d has no saver", kind)
		}
	}
}

// A part that a step touches without an accessor is missing from the step's
// footprint, and the search would then repeat the step where it does not apply.
func TestStepsKeepToTheAccessors(t *testing.T) {
	fields := []string{"census", "spent", "apart", "observers", "cells", "actors", "clock"}
	// Those who may peek: whole files, and functions that list, trace or guess.
	files := []string{"moves.go", "record.go", "trace.go", "judge.go", "stuck.go", "view.go", "watch.go", "handover.go", "forecast.go", "recall.go", "inspect.go"}
	files = append(files, "process.go") // No search keeps the footprints of a system with processes.
	functions := []string{"Name", "Now", "emitted", "cellPhrase", "storeEvent", "loadEvent", "event"}

	names, _ := filepath.Glob("*.go")
	positions := token.NewFileSet()
	for _, name := range names {
		if strings.HasSuffix(name, "_test.go") || name == "store.go" || name == "parts.go" {
			continue
		}
		file, err := parser.ParseFile(positions, name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		mayPeek := slices.Contains(files, name)
		ast.PreorderStack(file, nil, func(n ast.Node, around []ast.Node) bool {
			use, ok := n.(*ast.SelectorExpr)
			switch {
			case !ok:
			case slices.Contains(fields, use.Sel.Name) && isWorld(use.X):
				t.Errorf("%v: %s is used without an accessor", positions.Position(use.Pos()), use.Sel.Name)
			case strings.HasPrefix(use.Sel.Name, "peek") && !mayPeek && !within(around, functions):
				t.Errorf("%v: a step may not use %s", positions.Position(use.Pos()), use.Sel.Name)
			}
			return true
		})
	}
}

// isWorld reports whether an expression is w, x.w or x.store, as worlds are named here.
func isWorld(e ast.Expr) bool {
	if selector, ok := e.(*ast.SelectorExpr); ok {
		e = selector.Sel
	}
	name, ok := e.(*ast.Ident)
	return ok && slices.Contains([]string{"w", "store", "World"}, name.Name)
}

// within reports whether one of the nodes is a function, or a field's value, with one of the names.
func within(nodes []ast.Node, names []string) bool {
	return slices.ContainsFunc(nodes, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncDecl:
			return slices.Contains(names, n.Name.Name)
		case *ast.KeyValueExpr:
			key, ok := n.Key.(*ast.Ident)
			return ok && slices.Contains(names, key.Name)
		}
		return false
	})
}
