// Package status turns the state of a live master or node into JSON, text and metrics.
// The text is made from the JSON fields alone, so a client of the control socket can print it.
//
// # How hosts are timed
//
// The master times its own frames up to their *echo*, the controller's word that a frame has left,
// so its adapter is included. It cannot time a node in that way: from the bus, a node that is held
// up looks like one with nothing to send. So each node times itself, up to the writing of its
// frames, and reports when the master polls it. A slow adapter shows when STOP gets ahead of the
// node's frames. Each node judges its stalls by its own copy of the network file, so keep the
// copies alike. Its summary has a verdict on itself.
package status
