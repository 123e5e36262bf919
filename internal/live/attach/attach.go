// Package attach opens the BUS argument of a command: an interface name or unix:PATH.
package attach

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/socketcan"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/wire"
)

// ErrName is wrapped by the error for an argument that can name no bus: a wrong call.
var ErrName = errors.New("a bus is an interface name such as can0, or unix:PATH")

// maxInterfaceName is the kernel's limit, in bytes.
const maxInterfaceName = 15

// Attachment is an open bus and what was learnt on opening it.
type Attachment struct {
	bus.Bus

	// Warnings are the findings that did not prevent opening. Fatal ones are the error.
	Warnings []socketcan.Finding

	name   string
	driver socketcan.Driver
}

// SocketPath returns the PATH of an argument unix:PATH.
func SocketPath(name string) (string, bool) {
	path, ok := strings.CutPrefix(name, "unix:")
	return path, ok && path != ""
}

// Open checks and opens a bus that must run at the given bit rates.
func Open(name string, rates wire.Rates) (Attachment, error) {
	if path, ok := SocketPath(name); ok {
		b, err := dial(path, rates)
		return Attachment{Bus: b}, err
	}
	return openInterface(name, socketcan.Options{Bitrate: rates.Nominal, FD: rates.Data > 0, DataBitrate: rates.Data})
}

// dial gives a virtual bus a moment to come up, so that a script can start everything at once.
func dial(path string, rates wire.Rates) (bus.Bus, error) {
	const patience, interval = time.Second, 20 * time.Millisecond
	for waited := time.Duration(0); ; waited += interval {
		b, err := virtual.DialRates(path, rates)
		if waited >= patience || !errors.Is(err, syscall.ENOENT) && !errors.Is(err, syscall.ECONNREFUSED) {
			return b, err
		}
		time.Sleep(interval)
	}
}

// Log writes what was learnt on opening the bus.
func (a Attachment) Log(log *zap.Logger) {
	for _, finding := range a.Warnings {
		log.Warn(finding.String())
	}
}

// OpenApp checks and opens the application-side interface of a gateway, at any bit rate.
// It gives no [bus.Sent] events. Only one node of a network can have it open. With fd it must carry FD frames.
func OpenApp(name string, digest uint32, fd bool) (Attachment, error) {
	if _, ok := SocketPath(name); ok {
		return Attachment{}, fmt.Errorf("%s: %w, and the application side must be an interface such as vcan1", name, ErrName)
	}
	a, err := openInterface(name, socketcan.Options{Plain: true, FD: fd})
	if err != nil {
		return a, err
	}
	claim, err := claimApp(name, digest)
	if err != nil {
		return Attachment{}, errors.Join(err, a.Close())
	}
	a.Bus = claimed{a.Bus, claim}
	return a, nil
}

func openInterface(name string, options socketcan.Options) (Attachment, error) {
	if name == "" || len(name) > maxInterfaceName || strings.ContainsAny(name, "/: \t\n") {
		return Attachment{}, fmt.Errorf("%q: %w", name, ErrName)
	}
	report := socketcan.InspectFor(name, options)
	a := Attachment{name: name, driver: report.Driver}
	var fatal []error
	for _, finding := range report.Findings {
		if finding.Fatal {
			fatal = append(fatal, errors.New(finding.String()))
		} else {
			a.Warnings = append(a.Warnings, finding)
		}
	}
	err := errors.Join(fatal...)
	if err == nil {
		a.Bus, err = socketcan.Open(name, options)
	}
	return a, err
}
