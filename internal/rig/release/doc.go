// Package release holds today's code to what the last release promised. Its tests take that
// release from git history, build it, and compare the two. They need the build tag release:
//
//	make test-release
//	go test -tags release ./internal/rig/release -run TestNetworksStayAdmitted
//
// The release is unpacked in the folder servercan of the user's cache, and kept for the next run.
package release
