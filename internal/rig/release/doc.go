// Package release holds today's code to what each release promised. Its tests take the releases
// from git history, build them, and compare each with today's code. They need the build tag release:
//
//	make test-release
//	go test -tags release ./internal/rig/release -run TestNetworksStayAdmitted
//
// The table in releases_test.go lists the releases. Each is unpacked in the folder servercan of the
// user's cache, and kept for the next run.
package release
