package live

import "time"

func (a *attempt) Now() time.Time { a.check(); return time.Now() }

func (a *attempt) Call(int, any, time.Duration) (any, bool) { panic(misuse("Call is not available")) }
func (a *attempt) Caller() (int, int)                       { panic(misuse("Caller is not available")) }
func (a *attempt) Reply(int, int, any)                      { panic(misuse("Reply is not available")) }
