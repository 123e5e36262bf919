// Package network loads the network file: the one description of a bus that the master, the
// nodes and the simulator all read. docs/network-file.md lists its keys.
//
// A loaded [Network] is valid and has every default filled in, except the cycle length,
// which package admission chooses by analysis. [Network.Validate] makes one that was built in
// code the same.
//
// # A network built in Go
//
// A program can fill a Network itself. Its Validate method applies the file's rules and
// defaults, and names each mistake by its place, like Servers[1].Messages[0]. A field that is zero
// counts as left out; Network.Validate says how to ask for a true zero. The nodes keep the
// program's order, which is part of the digest: to match a file, list them as its servers first
// mention them. admission.NewPlan validates too, and does not admit a network with mistakes.
package network
