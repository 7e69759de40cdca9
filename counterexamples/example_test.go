package counterexamples_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

type Order struct{ Cents int }
type Charge struct{ Cents int }
type Shop struct{ Orders int }

// shop charges for an order. If the order is redelivered, it charges again.
func shop(cents int) sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			bank := actor.Spawn(c, actor.Behavior[int, Charge]{
				Name:   "bank",
				Intent: func(_ *actor.Context, sum int, e actor.Envelope[Charge]) int { return sum + e.Message.Cents },
			})
			shop := actor.Spawn(c, actor.Behavior[Shop, Order]{
				Name: "shop",
				Intent: func(c *actor.Context, s Shop, e actor.Envelope[Order]) Shop {
					c.Send(bank, Charge(e.Message))
					s.Orders++
					return s
				},
			})
			c.Send(shop, Order{cents})
		},
		Delivery: sched.Ordered,
		Faults:   sched.Faults{Redeliveries: 1},
	}
}

func doubleCharge() counterexamples.Counterexample {
	result, err := sched.Explore(context.Background(), shop(500), sched.Options{}, properties.NoDoubleSend())
	if err != nil {
		log.Fatal(err)
	}
	return counterexamples.New("TestChargedOnce", result.Violation)
}

func ExampleCounterexample_Text() {
	fmt.Print(doubleCharge().Text())
	// Output:
	// NoDoubleSend is violated: shop#2 sent Charge{Cents: 500} to bank#1 while handling Order{Cents: 500} again, after an abandoned attempt had already sent.
	//
	// 1.   main    spawns bank#1                                               example_test.go:24
	//      bank#1  is ready with state 0
	// 2.   main    spawns shop#2                                               example_test.go:28
	//      shop#2  is ready with state Shop{Orders: 0}
	//      main    sends Order{Cents: 500} (m1) to shop#2                      example_test.go:36
	//              returns
	// 3.   shop#2  handles Order{Cents: 500} (m1) from main
	//              sends Charge{Cents: 500} (m2) to bank#1                     example_test.go:31
	//    ! shop#2  abandons Order{Cents: 500} (m1), which will be REDELIVERED  example_test.go:31
	//                it had done its last operation and not yet committed
	//                not undone: send Charge{Cents: 500} to bank#1
	//                this change of state is undone:
	//                - Orders: 0
	//                + Orders: 1
	// 4.   shop#2  handles Order{Cents: 500} (m1) from main again
	//              sends Charge{Cents: 500} (m3) to bank#1                     example_test.go:31
	//              commits
	//                - Orders: 0
	//                + Orders: 1
}

func ExampleCounterexample_Mermaid() {
	fmt.Print(doubleCharge().Mermaid())
	// Output:
	// sequenceDiagram
	//     participant main as main
	//     participant a1 as bank#35;1
	//     participant a2 as shop#35;2
	//     Note over main: 2. sends Order{Cents: 500} (m1) to<br/>shop#35;2
	//     main-->>a2: 3. Order{Cents: 500} (m1)
	//     Note over a2: 3. sends Charge{Cents: 500} (m2) to<br/>bank#35;1
	//     rect rgba(220, 50, 47, 0.2)
	//         Note over a2: 3. abandons Order{Cents: 500} (m1),<br/>which will be REDELIVERED
	//     end
	//     Note over a2: 4. handles Order{Cents: 500} (m1) from<br/>main again
	//     Note over a2: 4. sends Charge{Cents: 500} (m3) to<br/>bank#35;1
	//     Note over a2: 4. commits<br/>- Orders: 0<br/>+ Orders: 1
	//     rect rgba(220, 50, 47, 0.2)
	//         Note over main,a2: NoDoubleSend is violated: shop#35;2 sent Charge{Cents: 500} to bank#35;1 while handling<br/>Order{Cents: 500} again, after an abandoned attempt had already sent.
	//     end
}

func ExampleCounterexample_HTML() {
	path := filepath.Join(os.TempDir(), "double-charge.html")
	if err := os.WriteFile(path, []byte(doubleCharge().HTML()), 0o666); err != nil {
		log.Fatal(err)
	}
	fmt.Println("open", path, "in a browser")
}

// A saved failure replays from its seed.
func ExampleLoad() {
	dir, err := os.MkdirTemp("", "failures")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "double-charge.json")
	if err := doubleCharge().Save(path); err != nil {
		log.Fatal(err)
	}

	saved, err := counterexamples.Load(path)
	if err != nil {
		log.Fatal(err)
	}
	schedule, err := sched.ParseSchedule(saved.Seed)
	if err != nil {
		log.Fatal(err)
	}
	result, err := sched.Replay(shop(500), schedule, properties.NoDoubleSend())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(saved.Property, result.Verdict)
	// Output: NoDoubleSend Violated
}

func ExampleParse() {
	_, err := counterexamples.Parse([]byte(`{"version": 3}`))
	fmt.Println(err)
	// Output: it has format version 3, newer than the version 2 that this release reads; upgrade Doubletake
}

// After the price has changed, the seed still fits but means another run.
func ExampleCounterexample_Diverges() {
	saved := doubleCharge()
	schedule, err := sched.ParseSchedule(saved.Seed)
	if err != nil {
		log.Fatal(err)
	}
	result, err := sched.Replay(shop(750), schedule, properties.NoDoubleSend())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(saved.Diverges(result.Trace))
	// Output:
	// The replay diverges from the saved run at step 2.
	// Saved:
	// 2.   main    spawns shop#2                           example_test.go:28
	//      shop#2  is ready with state Shop{Orders: 0}
	//    > main    sends Order{Cents: 500} (m1) to shop#2  example_test.go:36
	//              returns
	// Replayed:
	// 2.   main    spawns shop#2                           example_test.go:28
	//      shop#2  is ready with state Shop{Orders: 0}
	//    > main    sends Order{Cents: 750} (m1) to shop#2  example_test.go:36
	//              returns
}
