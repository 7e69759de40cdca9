module github.com/doubletake-go/doubletake/examples

go 1.26

require (
	github.com/doubletake-go/doubletake v0.0.0
	go.etcd.io/raft/v3 v3.7.0
)

require (
	github.com/google/go-cmp v0.7.0 // indirect
	google.golang.org/protobuf v1.36.11 // indirect
	pgregory.net/rapid v1.3.0 // indirect
)

replace github.com/doubletake-go/doubletake => ..
