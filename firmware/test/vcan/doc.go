// Package vcan holds the test that runs the example C node beside the real mserver and nnode on
// SocketCAN. Run it with make -C firmware test-vcan; otherwise it is skipped.
package vcan
