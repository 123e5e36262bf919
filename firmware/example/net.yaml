# The network of socketcan.c, which is the node "ecu". A Go node plays "host".
version: 1
bus:
  bitrate: 500k
cycle:
  length: 10ms
  mode: fixed
  guard: 2ms     # a Linux process is slower to answer than an interrupt

servers:
  - name: request
    node: host
    period: 20ms
    messages:
      - {id: 0x200, size: 8}

  - name: answer
    node: ecu
    period: 20ms
    messages:
      - {id: 0x100, size: 8}

  - name: heartbeat
    node: ecu
    period: 100ms
    queue: 1
    overflow: keep_latest
    messages:
      - {id: 0x18FF0001, extended: true, size: 1}
