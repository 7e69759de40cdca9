// Package handover replaces a running test binary with one that has
// Doubletake's hooks, so that plain go test is all that a user types.
//
// [Main] works out how the binary was built, builds the same package again with
// the overlay, and executes that with the same arguments. The go command sees one
// process throughout, so its flags, cache and exit codes are undisturbed.
package handover

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/doubletake-go/doubletake/internal/sim"
)

// handedOver is set for the rebuilt binary, which must never rebuild itself in turn.
const handedOver = "DOUBLETAKE_HANDED_OVER"

// Main returns only in a binary that has the hooks.
func Main() {
	again := os.Getenv(handedOver) != ""
	os.Unsetenv(handedOver)
	if sim.Check() == nil {
		return
	}
	err := errors.New("the rebuilt test binary has no hooks")
	if !again {
		err = rebuildAndRun()
	}
	fmt.Fprintf(os.Stderr, "doubletake: %v\n\nTo build with the hooks beforehand, as for a debugger or go test -c, first run:\n\n"+
		"\teval \"$(go run github.com/doubletake-go/doubletake/cmd/doubletake env)\"\n", err)
	os.Exit(1)
}

func rebuildAndRun() error {
	b, err := thisBuild()
	if err != nil {
		return err
	}
	tools, err := findToolchain(b.dir)
	if err != nil {
		return err
	}
	if release(tools.GOVERSION) != release(runtime.Version()) {
		return fmt.Errorf("this test was built by %s, but the go command here is %s", runtime.Version(), tools.GOVERSION)
	}
	overlayFile, err := tools.writeOverlay(b.dir, b.overlay)
	if err != nil {
		return err
	}

	// The binary is kept, because the go command does not link one that is up to date.
	dir := filepath.Join(tools.cache, "tests", digest(slices.Concat([]string{tools.GOROOT, b.dir}, b.flags, b.targets, b.env)...))
	binary := filepath.Join(dir, filepath.Base(os.Args[0]))
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	defer lockDirectory(dir)()
	now := time.Now()
	os.Chtimes(dir, now, now)
	if _, err := os.Stat(binary); err != nil {
		fmt.Fprintln(os.Stderr, "doubletake: building this test with hooks in the standard library; the first build takes a while, and later ones are cached")
		removeUnused(filepath.Dir(dir), now.Add(-keepBinaries))
	}

	cmd := tools.command(b.dir, slices.Concat([]string{"test", "-c", "-o", binary, "-vet=off", "-json=false", "-overlay", overlayFile}, b.flags, b.targets)...)
	cmd.Env = append(cmd.Env, b.env...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot rebuild this test with the hooks, on %s: %v\n%s\n%s", tools.GOVERSION, err, cmd, output)
	}
	os.Setenv(handedOver, "1")
	return fmt.Errorf("cannot run %s: %w", binary, become(binary))
}

// release drops the experiments that may follow a version.
func release(version string) string {
	version, _, _ = strings.Cut(version, " ")
	version, _, _ = strings.Cut(version, "-X:")
	return version
}

const keepBinaries = 48 * time.Hour

// removeUnused keeps the cache small. Whatever it fails to remove waits for the next time.
func removeUnused(dir string, since time.Time) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.ModTime().Before(since) {
			os.RemoveAll(filepath.Join(dir, entry.Name()))
		}
	}
}
