# The network of main.cpp, which is the node "ecu". A Go node plays "host".
version: 1
bus:
  bitrate: 125k
cycle:
  length: 20ms
  mode: fixed
  guard: 5ms     # an emulated UART is slow

servers:
  - {name: request, node: host, period: 20ms, messages: [{id: 0x200, size: 8}]}
  - {name: answer, node: ecu, period: 20ms, messages: [{id: 0x100, size: 8}]}

  - name: heartbeat
    node: ecu
    kind: express
    period: 100ms
    queue: 1
    overflow: keep_latest
    messages:
      - {id: 0x18FF0001, extended: true, size: 1}
