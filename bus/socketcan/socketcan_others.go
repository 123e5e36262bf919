//go:build !linux

package socketcan

import "github.com/servercan/servercan/bus"

// Open attaches to the named interface. It returns [ErrUnsupported] on this system.
func Open(string, Options) (bus.Bus, error) { return nil, ErrUnsupported }

func readLinks() ([]link, error) { return nil, ErrUnsupported }
