//go:build unix && !aix && !solaris

package handover

import (
	"os"
	"syscall"
)

// become replaces this process with the binary, and returns only if it cannot.
func become(binary string) error {
	return syscall.Exec(binary, append([]string{binary}, os.Args[1:]...), os.Environ())
}

// lockDirectory keeps other processes from building in dir, until unlock or become.
func lockDirectory(dir string) (unlock func()) {
	f, err := os.Open(dir)
	if err != nil {
		return func() {} // the build will say what is wrong
	}
	for syscall.Flock(int(f.Fd()), syscall.LOCK_EX) == syscall.EINTR {
	}
	return func() { f.Close() }
}
