// Package overlay puts Doubletake's hooks into the standard library, without
// changing it on disk.
//
// The go command's -overlay flag replaces source files for one build. [Write]
// reads the user's own GOROOT, makes the one-line edits that hooks.go lists,
// adds the files under added/, and stores the result in a cache. If any edit does
// not fit, nothing is written.
//
// To hook something more, add an edit to hooks.go, and put what it calls in
// added/PACKAGE/NAME.go.txt. An event for package sim also needs a name in
// package bridge. A change to package runtime recompiles everything, so decide
// things in package sim where you can.
package overlay

import (
	"crypto/sha256"
	"embed"
	"encoding/json"
	"fmt"
	"go/version"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

//go:embed added
var added embed.FS

//go:embed bridge/bridge.go
var bridge string

// supported lists the releases whose runtime the hooks were checked against. An
// edit that still applies to another is no evidence that it is still right.
var supported = []string{"go1.26", "go1.27"}

// Write makes the overlay for the Go at goroot in a directory below cache, and
// returns the file to give to -overlay. It also holds the replacements in others.
func Write(cache, goroot, goVersion string, others map[string]string) (string, error) {
	sources, err := patch(goroot, goVersion)
	if err != nil {
		return "", fmt.Errorf("the hooks for goroutines do not fit %s: %w; use %s (GOTOOLCHAIN selects one), or a newer Doubletake",
			goVersion, err, strings.Join(supported, " or "))
	}
	replace := map[string]string{}
	maps.Copy(replace, others)
	for _, file := range slices.Sorted(maps.Keys(sources)) {
		// An overlaid file is compiled with its full path, which the build cache does not look at.
		// Without this line, Go in another directory would reuse code that sim takes for the user's.
		text := fmt.Appendf(nil, "%s\n// Hooked for %q.\n", sources[file], goroot)
		if replace[filepath.Join(goroot, "src", file)], err = store(cache, filepath.Base(file)+".txt", text); err != nil {
			return "", err
		}
	}
	index, err := json.MarshalIndent(struct{ Replace map[string]string }{replace}, "", "\t")
	if err != nil {
		return "", err
	}
	return store(cache, "overlay.json", index)
}

// patch returns the changed and added files, by their path below GOROOT/src.
func patch(goroot, goVersion string) (map[string]string, error) {
	if release, _, _ := strings.Cut(goVersion, " "); !slices.Contains(supported, version.Lang(release)) {
		return nil, fmt.Errorf("they have not been checked against it")
	}
	sources := map[string]string{}
	read := func(file string) (string, error) {
		text, err := os.ReadFile(filepath.Join(goroot, "src", file))
		return string(text), err
	}
	for _, e := range hooks() {
		if err := e.apply(sources, read); err != nil {
			return nil, err
		}
	}
	for file, text := range sources {
		sources[file] = importRuntime(text)
	}
	sources["runtime/sim_bridge.go"] = packageClause.ReplaceAllString(bridge, "package runtime")
	sources["net/sim_calls.go"] = packageClause.ReplaceAllString(socketCalls, "package net")
	err := fs.WalkDir(added, "added", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := added.ReadFile(name)
		sources[strings.TrimSuffix(strings.TrimPrefix(name, "added/"), ".txt")] = string(text)
		return err
	})
	return sources, err
}

// store writes a file under a name that depends on its content, so that test
// binaries which run at the same time cannot disturb each other.
func store(cache, name string, content []byte) (string, error) {
	sum := sha256.Sum256(content)
	path := filepath.Join(cache, fmt.Sprintf("%x-%s", sum[:8], name))
	if old, err := os.ReadFile(path); err == nil && string(old) == string(content) {
		return path, nil
	}
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return "", err
	}
	draft, err := os.CreateTemp(cache, "draft")
	if err != nil {
		return "", err
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(content)
	if closeErr := draft.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		return "", err
	}
	return path, os.Rename(draft.Name(), path)
}
