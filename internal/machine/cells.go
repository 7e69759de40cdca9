package machine

import (
	"fmt"
	"strings"

	"github.com/doubletake-go/doubletake/internal/script"
)

func init() {
	operations[script.NewCell] = operation{
		stop: noStop,
		answer: func(f *forecast, o *script.Operation) (script.Answer, bool) {
			f.ahead.cells++
			number := f.counts().cells + f.ahead.cells
			f.ahead.write(number, o.Value)
			return script.Answer{Number: number}, true
		},
		event:  func(t *turn) Event { return Event{Kind: "newcell", Detail: t.node.Note.Text} },
		phrase: func(_ *World, n *script.Node) string { return fmt.Sprintf("make cell %q", n.Note.Text) },
		play: func(t *turn) bool {
			t.w.editCensus().cells++
			t.w.setCell(t.answer.Number, cell{t.node.Value, t.node.Note})
			t.w.m.coverage.sawType(CellPart, t.node.Note.Type)
			t.w.m.coverage.sawType(CellPart, t.node.Value.Type())
			t.w.Visible = true
			return true
		},
	}
	operations[script.Load] = cellOperation(foreseeLoad, goOn, loadEvent)
	operations[script.Store] = cellOperation(foreseeStore, storeCell, storeEvent("store"))
	// An Update is a read and then a Write, with nothing in between.
	operations[script.Update] = cellOperation(foreseeLoad, goOn, plainEvent(""))
	operations[script.Write] = operation{
		stop: noStop, indivisible: true, answer: foreseeStore, event: storeEvent("update"), phrase: cellPhrase, play: storeCell,
	}
}

func cellOperation(answer func(*forecast, *script.Operation) (script.Answer, bool), play func(*turn) bool, event func(*turn) Event) operation {
	return operation{
		stop: stop,
		// A closure may know of a cell that its spawner has yet to make.
		ready: func(w *World, a *actorData, t *thread) Readiness {
			return enabledIf(w.readCell(t.at.Target).value != nil || t.at.Target > a.behavior.LastCell)
		},
		waits: func(*World, *script.Node) string { return "waits for a cell that was never made" },
		misuse: func(t *turn) error {
			if t.w.readCell(t.node.Target).value == nil {
				return fmt.Errorf("cell %d has not been made in this run; make it with actor.NewCell before the first message that leads here", t.node.Target)
			}
			return nil
		},
		answer: answer, event: event, phrase: cellPhrase, play: play,
	}
}

func foreseeLoad(f *forecast, o *script.Operation) (a script.Answer, ok bool) {
	if a.Value = f.ahead.written[o.Target]; a.Value == nil {
		a.Value = f.cell(o.Target).value
	}
	return a, a.Value != nil
}

func foreseeStore(f *forecast, o *script.Operation) (script.Answer, bool) {
	if f.looksAhead {
		f.ahead.write(o.Target, o.Value)
	}
	return script.Answer{}, true
}

func storeCell(t *turn) bool {
	t.w.setCell(t.node.Target, cell{t.node.Value, t.w.readCell(t.node.Target).note})
	t.w.m.coverage.sawType(CellPart, t.node.Value.Type())
	t.w.Visible = true
	return true
}

func loadEvent(t *turn) Event {
	return Event{Kind: "load", Value: t.answer.Value.String(), Detail: t.w.peekCell(t.node.Target).note.Text}
}

func storeEvent(kind string) func(*turn) Event {
	return func(t *turn) Event {
		c := t.w.peekCell(t.node.Target)
		return Event{Kind: kind, Detail: c.note.Text, Diff: diff(c.value, t.node.Value)}
	}
}

func cellPhrase(w *World, n *script.Node) string {
	verb := strings.ToLower(n.Op.String())
	if c := w.peekCell(n.Target); c.note != nil {
		return fmt.Sprintf("%s cell %q", verb, c.note.Text)
	}
	return verb
}
