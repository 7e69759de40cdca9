package script

import (
	"errors"
	"time"
)

func (c *recording) unavailable() { c.misuse(c.begin(Send), errors.New("it is not available")) }

func (c *recording) Now() time.Time                           { c.unavailable(); return time.Time{} }
func (c *recording) Call(int, any, time.Duration) (any, bool) { c.unavailable(); return nil, false }
func (c *recording) Caller() (int, int)                       { c.unavailable(); return 0, 0 }
func (c *recording) Reply(int, int, any)                      { c.unavailable() }
