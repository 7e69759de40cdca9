package handover

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/overlay"
)

// A toolchain is a Go installation that will accept the overlay.
type toolchain struct {
	GOROOT, GOVERSION, GOMODCACHE, GOCACHE, GOFLAGS string // as go env gives them

	cache  string // Doubletake's own directory
	linked bool   // GOROOT is a link that must be named to the go command
}

func findToolchain(dir string) (*toolchain, error) {
	cmd := exec.Command("go", "env", "-json", "GOROOT", "GOVERSION", "GOMODCACHE", "GOCACHE", "GOFLAGS")
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	output, err := cmd.Output()
	t := new(toolchain)
	if err == nil {
		err = json.Unmarshal(output, t)
	}
	if err != nil {
		return nil, fmt.Errorf("adding the hooks needs the go command: %w", err)
	}
	// The build cache is writable wherever go test works, and CI systems keep it.
	t.cache = filepath.Join(t.GOCACHE, "doubletake")

	// The go command refuses to overlay the module cache, which is where GOTOOLCHAIN puts a toolchain.
	if below, err := filepath.Rel(t.GOMODCACHE, t.GOROOT); err == nil && filepath.IsLocal(below) {
		link := filepath.Join(t.cache, "goroot-"+digest(t.GOROOT))
		if err := os.MkdirAll(t.cache, 0o755); err != nil {
			return nil, err
		}
		if err := os.Symlink(t.GOROOT, link); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, fmt.Errorf("%s is in the module cache, and needs a link from outside it: %w", t.GOVERSION, err)
		}
		t.GOROOT, t.linked = link, true
	}
	return t, nil
}

func (t *toolchain) command(dir string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(t.GOROOT, "bin", "go"), args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "GOROOT="+t.GOROOT, "GOTOOLCHAIN=local")
	return cmd
}

// writeOverlay makes the overlay. It includes the user's own, from the file
// theirs or else from GOFLAGS, whose paths are relative to dir.
func (t *toolchain) writeOverlay(dir, theirs string) (string, error) {
	if theirs == "" {
		theirs = flagValue(strings.Fields(t.GOFLAGS), "overlay")
	}
	var others struct{ Replace map[string]string }
	if theirs != "" {
		if !filepath.IsAbs(theirs) {
			theirs = filepath.Join(dir, theirs)
		}
		text, err := os.ReadFile(theirs)
		if err == nil {
			err = json.Unmarshal(text, &others)
		}
		if err != nil {
			return "", fmt.Errorf("reading the overlay that go test was given: %w", err)
		}
	}
	store := filepath.Join(t.cache, "overlay")
	// Settings printed for another version of Doubletake leave its files in GOFLAGS.
	maps.DeleteFunc(others.Replace, func(_, with string) bool { return filepath.Dir(with) == store })
	return overlay.Write(store, t.GOROOT, t.GOVERSION, others.Replace)
}

// Settings returns the environment variables, as NAME=value, under which the go
// command builds with the hooks in the first place.
func Settings() ([]string, error) {
	t, err := findToolchain("")
	if err != nil {
		return nil, err
	}
	file, err := t.writeOverlay("", "")
	if err != nil {
		return nil, err
	}
	flag := "-overlay=" + file
	if strings.Contains(flag, " ") {
		flag = `"` + flag + `"`
	}
	flags := slices.DeleteFunc(strings.Fields(t.GOFLAGS), func(f string) bool { return flagValue([]string{f}, "overlay") != "" })
	settings := []string{"GOFLAGS=" + strings.Join(append(flags, flag), " ")}
	if t.linked {
		path := filepath.Join(t.GOROOT, "bin") + string(filepath.ListSeparator) + os.Getenv("PATH")
		settings = append(settings, "GOROOT="+t.GOROOT, "GOTOOLCHAIN=local", "PATH="+path)
	}
	return settings, nil
}

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:8])
}
