// Package gateway connects a node to programs that know nothing of servercan: through a local
// CAN interface, lines of text, or socketcand's protocol.
//
// # The socketcand server
//
//   - address: loopback, where any user of the host can connect. socketcand:0.0.0.0:29536 opens it
//     to other hosts. There is no authentication.
//   - commands: open with any name, rawmode, send, sendrtr, fdsend, echo, and bcmmode to stop
//     receiving. Others, such as those of the BCM and ISO-TP modes, get < error ... >.
//   - sending: gets no answer. A message that is malformed or refused is logged and counted under
//     lost. A send of more than 8 bytes is an FD message, with its length in hex or decimal.
//   - numbers: are read as socketcand reads them: they may have a sign or 0x, and only their low
//     bits count. So -80 and ffffffffffffff80 are the byte 80. If other bits or text are passed
//     over, the log says so.
//   - identifiers: one of eight characters, or above 7FF, has 29 bits. python-can 4.1 cannot send a
//     29-bit one below 800, and marks all that it receives as extended.
//   - a client receives: the messages of other nodes, stamped with the Unix time at which they
//     reached this host, and those that other clients have queued. A remote frame comes as rtr,
//     which python-can and SavvyCAN skip.
//   - limits: 16 clients, 8,290 bytes in a command, and 10 s to send open. Text outside < > ends
//     the connection before open, so that a web page cannot send; later it is counted and skipped.
//   - a slow client: holds nothing up: 4,096 messages wait for it, and then it loses the newest.
//   - a client that has left: keeps its place while its messages wait for a full queue, until a new
//     client needs it. They are then dropped and counted.
//
// It is tested with python-can 4.1. What is said of later versions and of SavvyCAN follows their
// source; they have not been run. There is no discovery beacon, so give a client the address.
package gateway
