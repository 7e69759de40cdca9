// Doubletake prints the settings under which the go command builds with
// Doubletake's hooks, so that properties.Main has nothing to rebuild. That suits
// a debugger, go test -c and CI:
//
//	eval "$(go run github.com/doubletake-go/doubletake/cmd/doubletake env)"
//
// With -plain it prints NAME=value lines, as an editor's launch settings or
// $GITHUB_ENV want them. The settings belong to one version of Go and of
// Doubletake, and name files in the build cache. Build only tests with them:
// the hooks fix the key of Go's map hash.
package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/handover"
)

const usage = `usage: doubletake env [-plain]

Prints the settings under which go test builds with Doubletake's hooks,
as shell commands, or with -plain as NAME=value lines.`

func main() {
	plain := slices.Equal(os.Args[1:], []string{"env", "-plain"})
	if !plain && len(os.Args) > 1 && !slices.Equal(os.Args[1:], []string{"env"}) {
		fmt.Fprintln(os.Stderr, usage)
		os.Exit(2)
	}
	settings, err := handover.Settings()
	if err != nil {
		fmt.Fprintln(os.Stderr, "doubletake:", err)
		os.Exit(1)
	}
	for _, setting := range settings {
		if name, value, _ := strings.Cut(setting, "="); plain {
			fmt.Println(setting)
		} else {
			fmt.Printf("export %s='%s'\n", name, strings.ReplaceAll(value, "'", `'\''`))
		}
	}
}
