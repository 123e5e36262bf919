package daemon

import (
	"context"
	"io"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/rig/bustest"
)

// guest is a connection that only knows whether it was closed.
type guest struct {
	net.Conn
	closed bool
}

func (g *guest) Close() error {
	g.closed = true
	return nil
}

func TestANewcomerTakesThePlaceOfTheQuietest(t *testing.T) {
	for _, trusted := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			c, guests, began := crowd{trusted: trusted}, make([]guest, mostClients+2), time.Now()
			c.note(&guests[0], http.StateNew)
			c.note(&guests[0], http.StateActive)
			for i := 1; i < mostClients; i++ {
				c.note(&guests[i], http.StateNew)
			}
			c.note(&guests[1], http.StateIdle)
			require.Zero(t, time.Since(began))
			c.note(&guests[mostClients], http.StateNew)
			c.note(&guests[mostClients+1], http.StateNew)
			require.Equal(t, graceTime, time.Since(began))
			for i, g := range guests {
				require.Equal(t, i == 0 && !trusted || i == 2, g.closed, "client %d", i)
			}
			c.note(&guests[9], http.StateClosed)
			c.note(new(guest), http.StateNew)
			require.False(t, guests[3].closed, "a place was free")
		})
	}
}

func TestIdleClientsKeepNobodyOut(t *testing.T) {
	path := socketPath(t)
	h := newHarness(t, "--control", path, "--listen", "0")
	stop := h.start(t)
	served := func() bool { return h.logs.FilterMessageSnippet("serving /metrics").Len() == 1 }
	require.Eventually(t, served, bustest.Patience, time.Millisecond)
	port := h.logs.FilterMessageSnippet("serving /metrics").All()[0].ContextMap()["address"].(string)
	for kind, address := range map[string]string{"unix": path, "tcp": port} {
		idle := make([]net.Conn, 101)
		for i := range idle {
			conn, err := net.Dial(kind, address)
			require.NoError(t, err)
			defer conn.Close()
			require.NoError(t, conn.SetDeadline(time.Now().Add(bustest.Patience)))
			idle[i] = conn
		}
		// Had the last waited for the others to time out, those before it would be gone.
		for _, conn := range []net.Conn{idle[100], idle[mostClients-1]} {
			_, err := io.WriteString(conn, "GET /absent HTTP/1.0\r\n\r\n")
			require.NoError(t, err)
			answer, err := io.ReadAll(conn)
			require.NoError(t, err)
			require.Contains(t, string(answer), "404")
		}
	}
	require.NoError(t, stop())
}

func TestRequestsThatWaitKeepNobodyOutOfTheControlSocket(t *testing.T) {
	const count = 100
	path, waiting, release, ended := socketPath(t), make(chan struct{}), make(chan struct{}), make(chan error)
	h := newHarness(t, "--control", path)
	h.Routes = func(mux *http.ServeMux) {
		control.Handle(mux, "/wait", func(context.Context, int) (int, error) {
			waiting <- struct{}{}
			<-release
			return 0, nil
		})
	}
	stop := h.start(t)
	for range count {
		go func() {
			_, err := control.Call[int](t.Context(), path, "/wait", 0)
			ended <- err
		}()
		<-waiting
	}
	answer, err := control.Status(t.Context(), path)
	require.NoError(t, err)
	require.Contains(t, string(answer), "played")
	close(release)
	for range count {
		require.NoError(t, <-ended)
	}
	require.NoError(t, stop())
}
