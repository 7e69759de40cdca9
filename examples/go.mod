module github.com/doubletake-go/doubletake/examples

go 1.26

require (
	github.com/ThreeDotsLabs/watermill v1.4.7
	github.com/doubletake-go/doubletake v0.0.0
	go.etcd.io/raft/v3 v3.7.0
)

require (
	github.com/cenkalti/backoff/v3 v3.2.2 // indirect
	github.com/google/go-cmp v0.7.0 // indirect
	github.com/google/uuid v1.6.0 // indirect
	github.com/lithammer/shortuuid/v3 v3.0.7 // indirect
	github.com/oklog/ulid v1.3.1 // indirect
	github.com/pkg/errors v0.9.1 // indirect
	github.com/sony/gobreaker v1.0.0 // indirect
	google.golang.org/protobuf v1.36.11 // indirect
	pgregory.net/rapid v1.3.0 // indirect
)

replace github.com/doubletake-go/doubletake => ..
