package source

import (
	"fmt"
	"go/ast"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
)

// Access is one mention of a captured variable, or of a part of one.
type Access struct {
	// Name is the variable and its fields, such as "fake.balance".
	Name string
	// Line is where the mention is, as "file.go:12".
	Line string

	declared token.Pos
	index    string // the last index, if that is a literal
}

// Sees reports whether a read is of what a write assigns.
func (read Access) Sees(write Access) bool {
	return read.declared == write.declared && strings.HasPrefix(read.Name+".", write.Name+".") &&
		(read.index == write.index || read.index == "" || write.index == "")
}

func (t *text) describe() Function {
	f := Function{IgnoresArguments: true, ReturnsOnlyNil: t.signature.Results.NumFields() == 1 && t.signature.Results.List[0].Names == nil}
	ast.Inspect(t.body, func(n ast.Node) bool {
		if name, ok := n.(*ast.Ident); ok && within(declaration(name), t.signature.Params) {
			f.IgnoresArguments = false
		}
		return true
	})
	for _, r := range returns(t.body) {
		f.ReturnsOnlyNil = f.ReturnsOnlyNil && len(r.Results) == 1 && isNil(r.Results[0])
	}
	f.Reads = t.reads(t.body)
	for _, statement := range t.body.List {
		if len(returns(statement)) > 0 {
			break // What follows may not run.
		}
		f.Writes = append(f.Writes, t.assigned(statement)...)
	}
	return f
}

func isNil(e ast.Expr) bool {
	name, ok := e.(*ast.Ident)
	return ok && name.Name == "nil"
}

// returns lists the return statements in n, apart from those of inner functions.
func returns(n ast.Node) (list []*ast.ReturnStmt) {
	ast.Inspect(n, func(n ast.Node) bool {
		if r, ok := n.(*ast.ReturnStmt); ok {
			list = append(list, r)
		}
		_, inner := n.(*ast.FuncLit)
		return !inner
	})
	return list
}

// assigned returns the captured variables that a statement assigns. An ID or a
// cell is left out, since it may well be the same in every run.
func (t *text) assigned(statement ast.Node) (writes []Access) {
	var targets []ast.Expr
	switch s := statement.(type) {
	case *ast.IncDecStmt:
		targets = []ast.Expr{s.X}
	case *ast.AssignStmt:
		if !slices.Contains([]string{"Spawn", "NewCell", "Self"}, callee(s.Rhs[0])) {
			targets = s.Lhs
		}
	case *ast.ExprStmt:
		if name := callee(s.X); name == "delete" || name == "clear" {
			if arguments := s.X.(*ast.CallExpr).Args; len(arguments) > 0 {
				targets = arguments[:1]
			}
		}
	}
	for _, target := range targets {
		if write, ok := t.access(target); ok {
			writes = append(writes, write)
		}
	}
	return writes
}

// printers are the functions whose arguments decide nothing.
var printers = []string{"Errorf", "Log", "Logf", "Print", "Printf", "Println", "Fprintf", "Fprintln"}

func (t *text) reads(n ast.Node) (reads []Access) {
	ast.Inspect(n, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.IncDecStmt:
			return false
		case *ast.AssignStmt:
			updated := t.assigned(n)
			for _, right := range n.Rhs {
				reads = append(reads, slices.DeleteFunc(t.reads(right), func(read Access) bool { return slices.ContainsFunc(updated, read.Sees) })...)
			}
			return false
		case *ast.KeyValueExpr:
			// The parser takes the name of a field for a variable of that name.
			reads = append(reads, t.reads(n.Value)...)
			return false
		case ast.Expr:
			if read, ok := t.access(n); ok {
				reads = append(reads, read)
				return false
			}
			return !slices.Contains(printers, callee(n))
		}
		return true
	})
	return reads
}

// access returns the captured variable that an expression is, or is a part of.
func (t *text) access(e ast.Expr) (a Access, ok bool) {
	switch e := e.(type) {
	case *ast.Ident:
		at := known.positions.Position(e.Pos())
		a = Access{Name: e.Name, Line: fmt.Sprintf("%s:%d", filepath.Base(at.Filename), at.Line), declared: declaration(e)}
		return a, a.declared.IsValid() && !within(a.declared, t)
	case *ast.ParenExpr:
		return t.access(e.X)
	case *ast.StarExpr:
		return t.access(e.X)
	case *ast.SelectorExpr:
		a, ok = t.access(e.X)
		a.Name += "." + e.Sel.Name
	case *ast.IndexExpr:
		a, ok = t.access(e.X)
		if literal, is := e.Index.(*ast.BasicLit); is {
			a.index = literal.Value
		}
	}
	return a, ok
}

// callee returns the last name of the function that e calls, if it is a call.
func callee(e ast.Expr) string {
	if call, ok := e.(*ast.CallExpr); ok {
		switch function := call.Fun.(type) {
		case *ast.Ident:
			return function.Name
		case *ast.SelectorExpr:
			return function.Sel.Name
		}
	}
	return ""
}

// declaration returns where a variable is declared, if that is in the same file.
// The parser's resolution is enough for that, and needs no other package's types.
func declaration(name *ast.Ident) token.Pos {
	if name.Obj == nil || name.Obj.Kind != ast.Var {
		return token.NoPos
	}
	return name.Obj.Pos()
}

func within(at token.Pos, n ast.Node) bool { return n.Pos() <= at && at < n.End() }
