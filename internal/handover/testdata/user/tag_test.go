//go:build extra

package user

import "testing"

func TestTagged(t *testing.T) { t.Log("tagged and", label) }
