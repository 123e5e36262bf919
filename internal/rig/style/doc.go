// Package style checks the rules of form that golangci-lint has no linter for.
package style
