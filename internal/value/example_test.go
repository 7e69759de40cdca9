package value_test

import (
	"errors"
	"fmt"
	"io"

	"github.com/doubletake-go/doubletake/internal/value"
)

type Ledger struct {
	Owed map[string]int
}

func ExampleTable_Intern() {
	table := value.NewTable()
	ledger := Ledger{Owed: map[string]int{"ann": 5}}
	before, _ := table.Intern(ledger)

	ledger.Owed["ann"] = 7
	again, _ := table.Intern(before.Copy())
	fmt.Println(before, again == before)
	// Output: Ledger{Owed: map[string]int{"ann": 5}} true
}

func ExampleTable_Settle() {
	table := value.NewTable()
	var sentinel, fresh *value.Value
	table.Settle(false, func() {
		sentinel, _ = table.Intern(io.EOF)
		fresh, _ = table.Intern(errors.New("EOF"))
	})
	fmt.Println(sentinel.Copy() == io.EOF, fresh.Copy() == io.EOF)
	// Output: true false
}
