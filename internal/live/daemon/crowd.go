package daemon

import (
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	mostClients = 64

	// graceTime is how long a client has to make its request before another may take its place.
	graceTime = 100 * time.Millisecond
)

// crowd limits the clients of an HTTP server. A newcomer takes the place of the one that has been
// quiet for longest, so those that only hold a connection keep nobody out.
type crowd struct {
	// trusted clients need no place while a request of theirs is served, which may take any time.
	trusted bool

	mu     sync.Mutex
	places []place // oldest first
}

type place struct {
	conn  net.Conn
	since time.Time
}

// note is the server's ConnState. The server accepts nobody else while it notes a new client.
func (c *crowd) note(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.places = slices.DeleteFunc(c.places, func(p place) bool { return p.conn == conn })
	if state == http.StateClosed || state == http.StateActive && c.trusted {
		return
	}
	c.places = append(c.places, place{conn, time.Now()})
	for state == http.StateNew && len(c.places) > mostClients {
		if wait := graceTime - time.Since(c.places[0].since); wait > 0 {
			c.mu.Unlock()
			time.Sleep(wait)
			c.mu.Lock()
			continue
		}
		c.places[0].conn.Close()
		c.places = slices.Delete(c.places, 0, 1)
	}
}
