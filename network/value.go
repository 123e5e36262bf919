package network

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/servercan/servercan/internal/base/units"
)

const maxName = 128

// value is the value of one key. Its node is nil if the key is absent.
type value struct {
	p    *parser
	key  string
	node *yaml.Node
}

func (v value) present() bool { return v.node != nil }

func (v value) line() int {
	if v.node == nil {
		return 1
	}
	return v.node.Line
}

func (v value) failf(format string, args ...any) { v.p.failf(v.line(), format, args...) }

// refuse reports a key that must not be there.
func (v value) refuse(message string) {
	if v.present() {
		v.failf("%s", message)
	}
}

// scalar returns the value as parse reads it, or fallback if it is absent or wrong.
func scalar[T any](v value, fallback T, parse func(string) (T, error)) T {
	switch {
	case !v.present():
	case v.node.Kind != yaml.ScalarNode:
		v.failf("%s must be a single value, not a list or a mapping", v.key)
	case strings.TrimSpace(v.node.Value) == "":
		v.failf("%s has no value; give one or remove the key", v.key)
	case len(v.node.Value) > maxName:
		v.failf("%s is longer than %d bytes; shorten it", v.key, maxName)
	case hasSlashComment(v.node.Value) && v.node.Style == 0:
		v.failf(slashComment)
	default:
		parsed, err := parse(strings.TrimSpace(v.node.Value))
		if err == nil {
			return parsed
		}
		v.failf("%s: %v", v.key, err)
	}
	return fallback
}

func (v value) text(fallback string) string {
	return scalar(v, fallback, func(text string) (string, error) { return text, nil })
}

func (v value) name(fallback string) string {
	return scalar(v, fallback, func(text string) (string, error) {
		if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			return "", fmt.Errorf("%q has a character that cannot be printed; remove it", text)
		}
		if v.p.guessedText && len(text) != utf8.RuneCountInString(text) {
			v.p.guessedText = false
			v.p.warnf(v.line(), "the file is not UTF-8, and this name was read as %q; if that is wrong, save the file as UTF-8", text)
		}
		return text, nil
	})
}

func (v value) integer(fallback, least, most int) int {
	return scalar(v, fallback, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, least, most)
		}
		return n, nil
	})
}

func (v value) duration(fallback, least, most time.Duration) time.Duration {
	return scalar(v, fallback, func(text string) (time.Duration, error) {
		d, err := units.ParseDuration(text)
		switch {
		case err != nil:
			return 0, err
		case d < least:
			return 0, fmt.Errorf("%s is too short; it must be at least %s", text, units.Duration(least))
		case d > most:
			return 0, fmt.Errorf("%s is too long; it must be at most %s", text, units.Duration(most))
		}
		return d, nil
	})
}

func (v value) share(fallback float64) float64 { return scalar(v, fallback, units.ParseShare) }

func (v value) flag() bool {
	return scalar(v, false, func(text string) (bool, error) {
		switch strings.ToLower(text) {
		case "true", "yes", "on":
			return true, nil
		case "false", "no", "off":
			return false, nil
		}
		return false, fmt.Errorf("%q is neither true nor false", text)
	})
}

// choice reads one of the options, of which the first is the default.
func choice[T ~string](v value, options ...T) T {
	return scalar(v, options[0], func(text string) (T, error) {
		spelt := strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(text))
		names := make([]string, len(options))
		for i, option := range options {
			names[i] = string(option)
			if spelt == strings.ReplaceAll(names[i], "-", "_") {
				return option, nil
			}
		}
		return "", fmt.Errorf("%q is unknown; use one of %s", text, strings.Join(names, ", "))
	})
}

// items returns the elements of a list.
func (v value) items(least, most int) []value {
	switch {
	case !v.present():
	case v.node.Kind != yaml.SequenceNode && v.node.Tag != nullTag:
		v.failf("%s must be a list; start each entry with -", v.key)
	case len(v.node.Content) < least:
		v.failf("%s is empty; list at least one", v.key)
	case len(v.node.Content) > most:
		v.failf("%s has %d entries; the limit is %d", v.key, len(v.node.Content), most)
	default:
		items := make([]value, 0, len(v.node.Content))
		for _, node := range v.node.Content {
			node = v.p.resolve(node)
			if node != nil {
				items = append(items, value{v.p, "an entry of " + v.key, node})
			}
		}
		return items
	}
	return nil
}
