// Package docs holds the manual, and the tests that keep it true.
//
// A comment before a fenced block says where the block comes from:
//
//	<!-- from: FILE -->     Go code, an excerpt of a file that is compiled
//	<!-- trace: FILE -->    starts with the text of a saved counterexample
//	<!-- diagram: FILE -->  the Mermaid diagram of one
//	<!-- prints: TEXT -->   a command that succeeds from the root, and prints TEXT
package docs

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/counterexamples"
)

const root = ".."

var (
	fencedBlock = regexp.MustCompile("(?s)(?:<!-- (\\w+): ([^\n]*) -->\n+)?```(\\w*)\n(.*?)```")
	link        = regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation = regexp.MustCompile(`[^\w -]`)
)

func everyPage(t *testing.T, test func(t *testing.T, page, text string)) {
	pages, _ := filepath.Glob("*.md")
	for _, page := range append(pages, root+"/README.md", root+"/examples/README.md", root+"/examples/kubernetes/README.md") {
		t.Run(strings.TrimPrefix(page, root+"/"), func(t *testing.T) { test(t, page, read(t, page)) })
	}
}

func read(t *testing.T, file string) string {
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// flush removes indentation.
func flush(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		b.WriteString("\n" + strings.TrimSpace(line))
	}
	return b.String() + "\n"
}

func TestBlocksAreReal(t *testing.T) {
	everyPage(t, func(t *testing.T, _, text string) {
		for _, m := range fencedBlock.FindAllStringSubmatch(text, -1) {
			origin, source, language, block := m[1], m[2], m[3], m[4]
			switch origin {
			case "from":
				if !strings.Contains(flush(read(t, filepath.Join(root, source))), flush(block)) {
					t.Errorf("%s does not have:\n%s", source, block)
				}
			case "trace", "diagram":
				c, err := counterexamples.Load(filepath.Join(root, source))
				if err != nil {
					t.Fatal(err)
				}
				want := map[string]string{"trace": c.Text(), "diagram": c.Mermaid()}[origin]
				if !strings.Contains(flush(block), flush(want)) {
					t.Errorf("the %s of %s is now:\n%s", origin, source, want)
				}
			case "prints":
				cmd := exec.Command("sh", "-c", block)
				cmd.Dir = root
				if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), source) {
					t.Errorf("%sshould print %q, but gave %v:\n%s", block, source, err, out)
				}
			default:
				if origin != "" || language == "go" || language == "mermaid" {
					t.Errorf("this block does not say where it comes from:\n%s", m[0])
				}
			}
		}
	})
}

func TestLinksLeadSomewhere(t *testing.T) {
	everyPage(t, func(t *testing.T, page, text string) {
		for _, m := range link.FindAllStringSubmatch(fencedBlock.ReplaceAllString(text, ""), -1) {
			target, anchor := page, m[2]
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(page), m[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Error(err)
				continue
			}
			if anchor == "" {
				continue
			}
			found := false
			for _, h := range heading.FindAllStringSubmatch(read(t, target), -1) {
				found = found || anchor == "#"+strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")
			}
			if !found {
				t.Errorf("%s has no heading for %s", target, anchor)
			}
		}
	})
}
