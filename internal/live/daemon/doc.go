// Package daemon holds what mserver run and nnode run share: their flags, listeners, systemd
// notices, and their way of ending.
//
// # Connections
//
// The control socket and the metrics port each keep 64 connections. A new one takes the place of
// the one that has been quiet for longest. A request that the control socket is still serving needs
// no place.
package daemon
