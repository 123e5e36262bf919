package servers_test

import (
	"fmt"
	"time"

	"github.com/servercan/servercan/servers"
	"github.com/servercan/servercan/servers/tbs"
)

func Example() {
	rule := tbs.Periodic(10 * time.Millisecond)
	state := rule.Wake(servers.State{}, 3*time.Millisecond)
	fmt.Println("found empty at 3ms, so the deadline is", state.Deadline)
	fmt.Println("after a used grant it is", rule.Use(state).Deadline)
	// Output:
	// found empty at 3ms, so the deadline is 13ms
	// after a used grant it is 23ms
}
