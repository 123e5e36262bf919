package table

import (
	"slices"
	"strings"
)

// Join puts an empty line between the sections that are not empty. Each ends in a newline.
func Join(sections ...string) string {
	return strings.Join(slices.DeleteFunc(sections, func(s string) bool { return s == "" }), "\n")
}
