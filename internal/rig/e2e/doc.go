// Package e2e tests the built mserver and nnode as real processes, on Linux.
//
// Each test has a subtest for each kind of bus that it suits: "virtual", "vcan" and "controllers".
// go test runs the first; scripts/test-vcan runs the others.
//
// The tests wait on conditions, and must pass on a host that holds a process up for a second.
// So a master may claim the bus again at any time, unless a test sets the patient margin.
package e2e
