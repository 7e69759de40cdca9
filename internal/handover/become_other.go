//go:build !unix || aix || solaris

package handover

import (
	"os"
	"os/exec"
)

// become runs the binary and exits as it does. It returns only if it cannot start.
func become(binary string) error {
	cmd := exec.Command(binary, os.Args[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	err := cmd.Run()
	if cmd.ProcessState != nil {
		os.Exit(cmd.ProcessState.ExitCode())
	}
	return err
}

func lockDirectory(string) (unlock func()) { return func() {} }
