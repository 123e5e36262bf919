package codec

import (
	"fmt"
	"strings"
)

var all = []Codec{
	Plain,
	ZS,
}

// Names returns the names of all codes.
func Names() []string {
	names := make([]string, len(all))
	for i, c := range all {
		names[i] = c.Name()
	}
	return names
}

// Parse returns the code with this name, in any case.
func Parse(name string) (Codec, error) {
	for _, c := range all {
		if strings.EqualFold(name, c.Name()) {
			return c, nil
		}
	}
	return nil, fmt.Errorf("unknown codec %q: choose one of %s", name, strings.Join(Names(), ", "))
}
