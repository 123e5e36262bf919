package daemon

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/internal/live/unixsock"
)

const clientTime = 10 * time.Second

// listeners are the control socket and the metrics port. Either may be absent.
type listeners struct {
	socket           *unixsock.Listener
	control, metrics net.Listener
	servers          []*http.Server
}

// Listen opens the TCP port that a flag gives as PORT or HOST:PORT. Only a host that is spelt out
// opens it to other machines. usualPort is for the example in an error.
func Listen(flag, text string, usualPort int) (net.Listener, error) {
	if !strings.Contains(text, ":") {
		text = ":" + text
	}
	host, port, err := net.SplitHostPort(text)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return nil, cli.Invalidf("%s needs PORT or HOST:PORT, such as %d or 0.0.0.0:%[2]d", flag, usualPort)
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; choose another address", flag, err)
	}
	return listener, nil
}

// open skips an address or a path that is empty. Call close even if it fails.
func (l *listeners) open(address, path string) (err error) {
	if address != "" {
		l.metrics, err = Listen("--listen", address, 9555)
		if err != nil {
			return err
		}
	}
	if path != "" {
		l.socket, err = unixsock.Listen(path)
		if err == nil {
			l.control, err = l.socket.Net()
		}
		if err != nil {
			return fmt.Errorf("--control: %w", err)
		}
	}
	return nil
}

func (l *listeners) serve(service Service, log *zap.Logger) {
	start := func(listener net.Listener, server *http.Server) {
		server.ReadHeaderTimeout, server.IdleTimeout, server.ErrorLog = clientTime, clientTime, zap.NewStdLog(log)
		l.servers = append(l.servers, server)
		go func() { _ = server.Serve(listener) }() // It ends at close.
	}
	if l.control != nil {
		mux := http.NewServeMux()
		mux.HandleFunc("GET /status", func(w http.ResponseWriter, _ *http.Request) { control.Reply(w, service.Status()) })
		if service.Routes != nil {
			service.Routes(mux)
		}
		start(l.control, &http.Server{Handler: mux, ConnState: (&crowd{trusted: true}).note})
	}
	if l.metrics != nil {
		log.Info("serving /metrics and /healthz", zap.Stringer("address", l.metrics.Addr()))
		start(l.metrics, &http.Server{Handler: watchRoutes(service), ConnState: new(crowd).note, ReadTimeout: clientTime, WriteTimeout: clientTime})
	}
}

// watchRoutes only read: nothing can be changed through the port.
func watchRoutes(service Service) http.Handler {
	registry := prometheus.NewRegistry()
	// The Go collector is left out, since it stops the world at each scrape.
	registry.MustRegister(status.Collector(service.Status), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, DisableCompression: true, MaxRequestsInFlight: 4,
	}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if p := service.Status().Common(); !p.Healthy {
			http.Error(w, p.Problem, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}

func (l *listeners) close() {
	// Clients that wait for a lease get their answer first.
	ctx, cancel := context.WithTimeout(context.Background(), 200*time.Millisecond)
	defer cancel()
	for _, server := range l.servers {
		if server.Shutdown(ctx) != nil {
			server.Close()
		}
	}
	for _, listener := range []net.Listener{l.control, l.metrics} {
		if listener != nil {
			listener.Close()
		}
	}
	if l.socket != nil {
		l.socket.Close()
	}
}
