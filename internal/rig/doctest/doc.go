// Package doctest has only tests. They run the commands and load the network files that the
// README and the pages under docs show, and follow their links.
package doctest
