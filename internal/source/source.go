// Package source reads the source of a user's function, to learn what reflection
// cannot tell: which captured variables it reads and assigns.
//
// It reports only what is plain from the function's own text, and follows no call
// and no alias. Where the file is not at hand, as under -trimpath, it reports
// nothing. So a caller may use it to find more mistakes, but may not take its
// silence for their absence.
package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"reflect"
	"runtime"
	"sync"
)

// Function is what is known of a function. The zero Function claims nothing.
type Function struct {
	// Reads are the captured variables that it reads, other than to print them or
	// to update them.
	Reads []Access
	// Writes are the captured variables that every call which returns has assigned.
	Writes []Access
	// IgnoresArguments says that it mentions none of its parameters.
	IgnoresArguments bool
	// ReturnsOnlyNil says that each of its return statements is "return nil".
	ReturnsOnlyNil bool
}

// known caches functions by entry point and files by name, for the process.
var known = struct {
	sync.Mutex
	positions *token.FileSet
	files     map[string]*ast.File // nil if it cannot be read
	functions map[uintptr]Function
}{positions: token.NewFileSet(), files: map[string]*ast.File{}, functions: map[uintptr]Function{}}

// Of returns what the source says of a func, which may be nil.
func Of(function any) Function {
	v := reflect.ValueOf(function)
	if v.Kind() != reflect.Func || v.IsNil() {
		return Function{}
	}
	known.Lock()
	defer known.Unlock()
	f, ok := known.functions[v.Pointer()]
	if !ok {
		if text := find(v); text != nil {
			f = text.describe()
		}
		known.functions[v.Pointer()] = f
	}
	return f
}

// text is the syntax of a function literal or declaration.
type text struct {
	ast.Node
	signature *ast.FuncType
	body      *ast.BlockStmt
}

// find returns the function's text, or nil unless there is just one candidate.
func find(function reflect.Value) (found *text) {
	file, line := entry(function)
	syntax, ok := known.files[file]
	if !ok {
		var err error
		if syntax, err = parser.ParseFile(known.positions, file, nil, 0); err != nil {
			syntax = nil
		}
		known.files[file] = syntax
	}
	if syntax == nil {
		return nil
	}
	startHere := 0
	ast.Inspect(syntax, func(n ast.Node) bool {
		if n == nil || lineOf(n.Pos()) > line || lineOf(n.End()) < line {
			return false
		}
		var t text
		switch n := n.(type) {
		case *ast.FuncLit:
			t = text{n, n.Type, n.Body}
		case *ast.FuncDecl:
			t = text{n, n.Type, n.Body}
		}
		if t.body != nil && t.signature.Params.NumFields() == function.Type().NumIn() && t.signature.Results.NumFields() == function.Type().NumOut() {
			if found = &t; lineOf(n.Pos()) == line {
				startHere++
			}
		}
		return true
	})
	if startHere > 1 {
		return nil
	}
	return found
}

// entry returns the place of a function's first instruction: its first line or,
// if it has no prologue, a line of its body.
func entry(function reflect.Value) (file string, line int) {
	frames := runtime.CallersFrames([]uintptr{function.Pointer() + 1})
	for {
		// The frames before the last are of calls that were inlined.
		if frame, more := frames.Next(); !more {
			return frame.File, frame.Line
		}
	}
}

func lineOf(at token.Pos) int { return known.positions.Position(at).Line }
