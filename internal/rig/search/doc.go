// Package search tests one rule on the live master and node, in virtual time: a program that cannot
// keep what it prints is not healthy, and a successor keeps its predecessor's promises or has said
// beforehand that it would not. It draws sequences of edits, reloads, takeovers, restarts and leases.
//
//	go test ./internal/rig/search -sequences 500
package search
