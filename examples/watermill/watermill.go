// Package watermill consumes orders with a Watermill router, its Retry and its
// Deduplicator, all unmodified.
//
// The Deduplicator remembers a message before the handler has run. If the handler
// then fails, the next try looks like a duplicate and is acknowledged, so the order is
// lost. That is so whichever of the two middlewares comes first. The remedy is to
// remember a message only once it has been handled.
package watermill

import (
	"context"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/message/router/middleware"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
)

const callTimeout = time.Second

// Arrangement returns a router's middleware, the outermost first.
type Arrangement func() []message.HandlerMiddleware

var retry = middleware.Retry{MaxRetries: 1, InitialInterval: time.Second, MaxInterval: time.Second, Multiplier: 1}

// RetryFirst loses an order at its first failure: the retry is dropped as a duplicate.
func RetryFirst() []message.HandlerMiddleware {
	return []message.HandlerMiddleware{retry.Middleware, new(middleware.Deduplicator).Middleware}
}

// DeduplicateFirst loses an order once the retries run out: the broker delivers it
// again, and that is dropped as a duplicate.
func DeduplicateFirst() []message.HandlerMiddleware {
	return []message.HandlerMiddleware{new(middleware.Deduplicator).Middleware, retry.Middleware}
}

// RememberLast loses nothing. An order can still be handled twice, after a timeout or
// a restart, so the handler must be idempotent.
func RememberLast() []message.HandlerMiddleware {
	done := new(handled)
	deduplicator := middleware.Deduplicator{KeyFactory: key, Repository: done}
	return []message.HandlerMiddleware{deduplicator.Middleware, done.remember, retry.Middleware}
}

func key(m *message.Message) (string, error) { return m.UUID, nil }

// handled is a repository of keys in which looking one up does not add it. One for a
// long-lived service would also expire them.
type handled struct{ keys sync.Map }

func (h *handled) IsDuplicate(_ context.Context, key string) (bool, error) {
	_, found := h.keys.Load(key)
	return found, nil
}

func (h *handled) remember(next message.HandlerFunc) message.HandlerFunc {
	return func(m *message.Message) ([]*message.Message, error) {
		produced, err := next(m)
		if err == nil {
			h.keys.Store(m.UUID, true)
		}
		return produced, err
	}
}

// Consumer runs a router that saves each of the broker's orders in the database.
func Consumer(broker, database actor.ID, arrange Arrangement) process.Program {
	return process.Program{Name: "consumer", Main: func(c *actor.Context) {
		router := message.NewDefaultRouter(nil)
		router.AddMiddleware(arrange()...)
		router.AddNoPublisherHandler("save", "orders", subscriber{c, broker}, func(m *message.Message) error {
			_, err := actor.Call[saved](c, database, save{string(m.Payload)}, callTimeout)
			return err
		})
		if err := router.Run(context.Background()); err != nil {
			panic(err)
		}
	}}
}

// subscriber connects Watermill to the broker. It stops once the queue is empty.
type subscriber struct {
	c      *actor.Context
	broker actor.ID
}

func (s subscriber) Subscribe(context.Context, string) (<-chan *message.Message, error) {
	messages := make(chan *message.Message)
	go func() {
		defer close(messages)
		for {
			next, err := actor.Call[delivery](s.c, s.broker, fetch{}, callTimeout)
			if err != nil {
				continue
			}
			if next.Order == "" {
				return
			}
			m := message.NewMessage(next.Order, []byte(next.Order))
			messages <- m
			select {
			case <-m.Acked():
				s.c.Send(s.broker, ack{next.Offset})
			case <-m.Nacked():
			}
		}
	}()
	return messages, nil
}

func (subscriber) Close() error { return nil }
