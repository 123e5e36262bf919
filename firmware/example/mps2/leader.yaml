# The network of leader.c, which is the node "ecu" and its master. A Go node plays "host", and a Go master may lead too.
version: 1
bus:
  bitrate: 125k
cycle:
  length: 40ms
  mode: fixed
  guard: 5ms     # an emulated UART is slow
reservations: 0
master: {latency: 2ms}
nodes:
  - {name: ecu, latency: 2ms, master: true}

servers:
  - {name: request, node: host, period: 40ms, messages: [{id: 0x200, size: 8}]}
  - {name: answer, node: ecu, period: 40ms, messages: [{id: 0x100, size: 8}]}
  - {name: role, node: ecu, kind: sync, period: 120ms, messages: [{id: 0x180, size: 1}]}
