package overlay

import (
	"encoding/json"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func thisGo(t *testing.T) (goroot, version string) {
	output, err := exec.Command("go", "env", "GOROOT", "GOVERSION").Output()
	if err != nil {
		t.Fatal(err)
	}
	goroot, version, _ = strings.Cut(strings.TrimSpace(string(output)), "\n")
	return goroot, version
}

func TestEditsParseAndKeepLineNumbers(t *testing.T) {
	goroot, version := thisGo(t)
	sources, err := patch(goroot, version)
	if err != nil {
		t.Fatal(err)
	}
	for file, text := range sources {
		if _, err := parser.ParseFile(token.NewFileSet(), file, text, parser.SkipObjectResolution); err != nil {
			t.Error(err)
		}
		original, err := os.ReadFile(filepath.Join(goroot, "src", file))
		if isAdded := strings.HasPrefix(filepath.Base(file), "sim"); isAdded != (err != nil) {
			t.Errorf("%s: an added file must be new, and an edited one must exist: %v", file, err)
		} else if !isAdded && strings.Count(text, "\n") != strings.Count(string(original), "\n") {
			t.Errorf("%s has changed length", file)
		}
	}
}

func TestWriteKeepsTheUsersOverlayAndStaysInItsCache(t *testing.T) {
	goroot, version := thisGo(t)
	cache := t.TempDir()
	file, err := Write(cache, goroot, version, map[string]string{"theirs.go": "other.go"})
	if err != nil {
		t.Fatal(err)
	}
	var index struct{ Replace map[string]string }
	text, _ := os.ReadFile(file)
	if err := json.Unmarshal(text, &index); err != nil || index.Replace["theirs.go"] != "other.go" {
		t.Fatalf("%v in %s", err, text)
	}
	delete(index.Replace, "theirs.go")
	for _, with := range index.Replace {
		if _, err := os.Stat(with); err != nil || filepath.Dir(with) != cache {
			t.Errorf("%s: %v", with, err)
		}
	}
}

func TestAGoThatDoesNotFitIsRefusedByName(t *testing.T) {
	goroot, version := thisGo(t)
	sources, err := patch(goroot, version)
	if err != nil {
		t.Fatal(err)
	}
	changed := t.TempDir()
	for file := range sources {
		if text, err := os.ReadFile(filepath.Join(goroot, "src", file)); err == nil {
			path := filepath.Join(changed, "src", file)
			os.MkdirAll(filepath.Dir(path), 0o755)
			os.WriteFile(path, []byte(strings.ReplaceAll(string(text), "func closechan(", "func shutchan(")), 0o644)
		}
	}
	for _, c := range []struct{ goroot, version, cause string }{
		{changed, version, "runtime/chan.go has no place"},
		{goroot, "go1.99.1", "not been checked"},
	} {
		cache := t.TempDir()
		_, err := Write(cache, c.goroot, c.version, nil)
		if err == nil || !strings.Contains(err.Error(), c.version) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("want %s and %q in: %v", c.version, c.cause, err)
		}
		if written, _ := os.ReadDir(cache); len(written) > 0 {
			t.Errorf("half an overlay was written: %v", written)
		}
	}
}

// The build cache knows a file by its content. One that two installations shared would
// carry the first one's path into the second one's binaries.
func TestTheSameGoInAnotherDirectorySharesNoHookedFile(t *testing.T) {
	goroot, version := thisGo(t)
	moved, cache := filepath.Join(t.TempDir(), "go"), t.TempDir()
	if err := os.Symlink(goroot, moved); err != nil {
		t.Skip(err)
	}
	var counts []int
	for _, root := range []string{goroot, moved} {
		_, err := Write(cache, root, version, nil)
		files, _ := os.ReadDir(cache)
		if counts = append(counts, len(files)); err != nil {
			t.Fatal(err)
		}
	}
	if counts[1] != 2*counts[0] {
		t.Errorf("the first wrote %d files, and the second only %d more", counts[0], counts[1]-counts[0])
	}
}
