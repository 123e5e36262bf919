// Package compare holds the tests that compare the C codec and node with the Go ones. They run
// the C code as a program of its own, so they need no cgo. Run them with make -C firmware test,
// which passes the compilers' command lines; without those they are skipped.
package compare
