package properties

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

// failure saves and draws a violation, and returns its report. What cannot be
// written is only remarked on, since the report has the seed.
func (c *check) failure(f finding) error {
	x := counterexamples.New(c.test, f.Violation)
	if x.Seed == "" {
		return errors.New(c.report(f, nil))
	}
	var notes []string
	if f.file == "" && c.replay == "" && c.t != nil && !otherFlag[bool]("rapid.nofailfile") {
		file := filepath.Join(c.savedDir(), c.fileName(x)+".json")
		if err := x.Save(file); err != nil {
			notes = append(notes, fmt.Sprintf("Not saved: %v", err))
		} else {
			f.file, notes = file, append(notes, "Saved:   "+file)
		}
	}
	x.Cause += "\n" + observerLine(f.Violation) // For the page, and so after the file is saved.
	return errors.New(c.report(f, append(notes, c.pictures(x)...)))
}

// pictures draws a run, and returns the lines that say where.
func (c *check) pictures(x counterexamples.Counterexample) []string {
	page, diagram, err := c.draw(x)
	if err != nil {
		return []string{fmt.Sprintf("Not drawn: %v", err)}
	}
	return []string{"Page:    " + page, "Mermaid: " + diagram}
}

// report tells a violation, and ends with the command that replays it.
func (c *check) report(f finding, notes []string) string {
	x := counterexamples.New(c.test, f.Violation)
	lines := []string{x.Text()}
	if state := observerLine(f.Violation); state != "" {
		lines = append(lines, state)
	}
	lines = append(append(lines, f.account), notes...)
	if x.Seed != "" {
		command := c.replayCommand(x.Seed, f.file)
		if isRace(f.Violation) {
			command = strings.Replace(command, " -v ", " -race -v ", 1)
		}
		lines = append(lines, "Replay it with:", "  "+command)
	}
	return safetext.Block(strings.Join(lines, "\n"))
}

// observerLine tells the state of the observer that broke, if there is any to tell.
func observerLine(v *sched.Violation) string {
	if v.ObserverState == "" || v.ObserverState == "{}" {
		return ""
	}
	return "The observer's state was " + v.ObserverState + "."
}

// draw writes the pictures where they outlive the test: among its artifacts if
// go test keeps those, and otherwise under the system's temporary directory.
func (c *check) draw(x counterexamples.Counterexample) (page, diagram string, err error) {
	var dir string
	if c.t != nil && otherFlag[bool]("test.artifacts") {
		dir = c.t.ArtifactDir()
	} else {
		tested, _ := testedPackage()
		dir = filepath.Join(os.TempDir(), fmt.Sprintf("doubletake-%d", os.Getuid()), safetext.FileName(c.test+" in "+path.Base(tested)))
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return "", "", err
		}
	}
	base := filepath.Join(dir, c.fileName(x))
	page, diagram = base+".html", base+".mmd"
	return page, diagram, errors.Join(os.WriteFile(page, []byte(x.HTML()), 0o644), os.WriteFile(diagram, []byte(x.Mermaid()), 0o644))
}
