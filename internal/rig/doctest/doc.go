// Package doctest has only tests. They run the commands and load the network files that the
// README and the pages under docs show, follow their links, and run the examples of --help.
package doctest
