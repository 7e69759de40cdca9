// Package user stands for a package whose tests hand over.
package user

var label = "plain" // set by -ldflags

func covered() bool   { return true }
func uncovered() bool { return false }
