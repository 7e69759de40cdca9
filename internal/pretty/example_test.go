package pretty_test

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/pretty"
)

type Ledger struct {
	Owed map[string]int
	log  []string
}

func ExampleDiff() {
	fmt.Println(pretty.Diff(
		Ledger{Owed: map[string]int{"ann": 5}, log: []string{"open"}},
		Ledger{Owed: map[string]int{"ann": 7}, log: []string{"open", "charge"}},
	))
	// Output:
	// - Owed["ann"]: 5
	// + Owed["ann"]: 7
	// + log[1]: "charge"
}
