package counterexamples

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/doubletake-go/doubletake/internal/safetext"
)

// Load reads a file that [Counterexample.Save] wrote. See [Parse] for what it
// accepts. If there is no such file, the error wraps [io/fs.ErrNotExist].
func Load(path string) (c Counterexample, err error) {
	data, err := readFile(path)
	if err == nil {
		c, err = Parse(data)
	}
	return c, fileError("load", path, err)
}

func readFile(path string) ([]byte, error) {
	// Look before opening: to open a named pipe is to wait for its writer.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("it is a directory; name one file in it")
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file; name a saved counterexample")
	case info.Size() > maxFileBytes:
		return nil, errTooLarge
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxFileBytes+1))
}

// Save writes c to path, and makes its directory if need be. The file is replaced
// in one step, so a reader sees the old one or the new one whole, however many
// tests save at once. A byte that is not UTF-8 is saved as U+FFFD.
//
// Save refuses what [Load] would: see [Parse] for the limits.
func (c Counterexample) Save(path string) error {
	data, err := c.encode()
	if err == nil {
		err = replaceFile(path, data)
	}
	return fileError("save", path, err)
}

func replaceFile(path string, data []byte) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	// Unlike os.CreateTemp, this leaves the file's mode to the umask.
	temp := filepath.Join(dir, "."+rand.Text()+".tmp")
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		os.Remove(temp)
	}
	return err
}

func fileError(verb, path string, err error) error {
	if err == nil {
		return nil
	}
	return printableError{fmt.Errorf("cannot %s counterexample %s: %w", verb, path, err)}
}

// printableError keeps a path or a file's contents from acting on the terminal.
type printableError struct{ error }

func (e printableError) Error() string { return safetext.Line(e.error.Error()) }
func (e printableError) Unwrap() error { return e.error }
