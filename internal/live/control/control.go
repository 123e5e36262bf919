// Package control is the protocol of the control socket: JSON over HTTP on a private Unix socket.
package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
)

// ReloadRoute makes a master read its network file again.
const ReloadRoute = "/reload"

// largestBody holds the largest network file as JSON, and any status.
const largestBody = 32 << 20

// Handle serves a route with a function from a request to an answer. Its error goes to the client.
func Handle[Request, Answer any](mux *http.ServeMux, route string, serve func(context.Context, Request) (Answer, error)) {
	mux.HandleFunc("POST "+route, func(w http.ResponseWriter, r *http.Request) {
		var request Request
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, largestBody))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&request); err != nil {
			http.Error(w, "read request: "+err.Error(), http.StatusBadRequest)
			return
		}
		answer, err := serve(r.Context(), request)
		switch {
		case errors.As(err, new(WrongError)):
			http.Error(w, err.Error(), http.StatusBadRequest)
		case err != nil:
			http.Error(w, err.Error(), http.StatusConflict)
		default:
			Reply(w, answer)
		}
	})
}

// WrongError is a request that could never succeed.
type WrongError struct{ Reason string }

func (e WrongError) Error() string { return e.Reason }

// Reply writes an answer as JSON.
func Reply[Answer any](w http.ResponseWriter, answer Answer) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(answer) // A client that has gone needs no answer.
}

// Call makes a request of the program at a control socket.
func Call[Answer, Request any](ctx context.Context, path, route string, request Request) (answer Answer, err error) {
	body, err := json.Marshal(request)
	if err == nil {
		body, err = exchange(ctx, path, http.MethodPost, route, body)
	}
	if err == nil {
		err = json.Unmarshal(body, &answer)
	}
	return answer, err
}

// Status returns the JSON status of the program at a control socket.
func Status(ctx context.Context, path string) ([]byte, error) {
	return exchange(ctx, path, http.MethodGet, "/status", nil)
}

func exchange(ctx context.Context, path, method, route string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://control"+route, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", path)
	}}
	response, err := transport.RoundTrip(request)
	if err == nil {
		defer response.Body.Close()
		body, err = io.ReadAll(io.LimitReader(response.Body, largestBody))
	}
	switch text := strings.TrimSpace(string(body)); {
	case errors.Is(err, syscall.ENOENT), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("no program listens at %s; start it with --control %[1]s", path)
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("%s is private to the user that runs its program; run this as that user", path)
	case err != nil:
		return nil, fmt.Errorf("no answer from %s: %w", path, err)
	case response.StatusCode == http.StatusOK:
		return body, nil
	case response.StatusCode == http.StatusNotFound && route == ReloadRoute:
		return nil, fmt.Errorf("%s is not the control socket of a master that can reload, one with --bus; an nnode reloads at SIGHUP", path)
	case response.StatusCode == http.StatusNotFound:
		return nil, fmt.Errorf("%s is not the control socket of an nnode", path)
	case response.StatusCode == http.StatusBadRequest:
		return nil, WrongError{text}
	default:
		return nil, errors.New(text)
	}
}
