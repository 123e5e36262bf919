// Package release holds today's code to what the last release promised. Its tests take that
// release from git history, build it, and compare the two. They need the build tag release:
//
//	make test-release
//	go test -tags release ./internal/rig/release -run TestNetworksStayAdmitted
//
// The release is unpacked and built in build/release, and kept there for the next run.
package release
