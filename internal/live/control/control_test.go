package control

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

type greeting struct {
	Name string `json:"name"`
}

// listen returns a socket with a short path, as sockets need.
func listen(t *testing.T) (*net.UnixListener, string) {
	dir, err := os.MkdirTemp("", "c")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	path := filepath.Join(dir, "s")
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	require.NoError(t, err)
	return listener, path
}

// serve answers /greet with a function, and returns the socket's path.
func serve(t *testing.T, greet func(context.Context, greeting) (greeting, error)) string {
	listener, path := listen(t)
	mux := http.NewServeMux()
	Handle(mux, "/greet", greet)
	mux.HandleFunc("GET /status", func(w http.ResponseWriter, _ *http.Request) { Reply(w, greeting{"status"}) })
	server := &http.Server{Handler: mux}
	go func() { _ = server.Serve(listener) }() // It ends at Close.
	t.Cleanup(func() { server.Close() })
	return path
}

func hello(_ context.Context, g greeting) (greeting, error) { return greeting{"hello " + g.Name}, nil }

func TestARequestGetsItsAnswer(t *testing.T) {
	path := serve(t, hello)
	answer, err := Call[greeting](t.Context(), path, "/greet", greeting{"motor"})
	require.NoError(t, err)
	require.Equal(t, greeting{"hello motor"}, answer)
	status, err := Status(t.Context(), path)
	require.NoError(t, err)
	require.JSONEq(t, `{"name": "status"}`, string(status))
	_, err = Call[int](t.Context(), path, "/greet", greeting{})
	require.ErrorContains(t, err, "cannot unmarshal")
}

func TestAnErrorKeepsItsTextAndItsSort(t *testing.T) {
	for failure, want := range map[error]error{
		errors.New("not now"):                          errors.New("not now"),
		WrongError{"never"}:                            WrongError{"never"},
		fmt.Errorf("reserve: %w", WrongError{"never"}): WrongError{"reserve: never"},
	} {
		path := serve(t, func(context.Context, greeting) (greeting, error) { return greeting{}, failure })
		_, err := Call[greeting](t.Context(), path, "/greet", greeting{})
		require.Equal(t, want, err)
	}
}

func TestABadRequestIsNotServed(t *testing.T) {
	path := serve(t, hello)
	for body, want := range map[string]string{
		``: "EOF", `{"name":`: "unexpected EOF", `{"name": 1}`: "cannot unmarshal", `{"title": ""}`: `unknown field "title"`,
	} {
		_, err := exchange(t.Context(), path, http.MethodPost, "/greet", []byte(body))
		require.ErrorAs(t, err, new(WrongError))
		require.ErrorContains(t, err, want)
	}
	_, err := exchange(t.Context(), path, http.MethodGet, "/greet", []byte("{}"))
	require.ErrorContains(t, err, "Method Not Allowed")
}

func TestARequestHasALargestSize(t *testing.T) {
	mux, answer := http.NewServeMux(), httptest.NewRecorder()
	Handle(mux, "/greet", hello)
	mux.ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/greet", strings.NewReader(`{"name": "`+strings.Repeat("a", largestBody)+`"}`)))
	require.Equal(t, http.StatusBadRequest, answer.Code)
	require.Contains(t, answer.Body.String(), "too large")
}

func TestTheWrongSocketIsExplained(t *testing.T) {
	other := serve(t, hello)
	listener, stale := listen(t)
	listener.SetUnlinkOnClose(false)
	require.NoError(t, listener.Close())
	for _, c := range []struct{ path, route, want string }{
		{other + "x", "/greet", "start it with --control " + other + "x"},
		{stale, "/greet", "no program listens at " + stale},
		{other, ReloadRoute, "not the control socket of a master that can reload"},
		{other, "/reserve", "not the control socket of an nnode"},
	} {
		_, err := Call[greeting](t.Context(), c.path, c.route, greeting{})
		require.ErrorContains(t, err, c.want)
	}
}

func TestAClientThatGivesUpEndsItsRequest(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan struct{})
	path := serve(t, func(request context.Context, g greeting) (greeting, error) {
		defer close(ended)
		cancel()
		<-request.Done()
		return g, nil
	})
	_, err := Call[greeting](ctx, path, "/greet", greeting{})
	require.ErrorIs(t, err, context.Canceled)
	require.ErrorContains(t, err, "no answer from "+path)
	<-ended
}
