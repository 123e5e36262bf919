# Every kind of server, on hosts that are described. A test takes out the keys of CAN FD for a classic bus.
bus: {bitrate: 500k, data_bitrate: 2M, drift: 200ppm}
cycle: {length: 20ms}
master: {profile: rt-linux, stall: {length: 2ms, interval: 10s}}
nodes:
  - {name: left, cpu: 30%, latency: 2ms, controller: priority}
  - {name: right, cpu: 30%, profile: rt-linux, latency: 1ms, gap: 100us}
servers:
  - {name: out, node: left, period: 50ms, deadline: 1s, max_age: 1m, messages: [{id: 0x120, size: 64, fd: true}]}
  - {name: alarm, node: left, kind: express, period: 50ms, messages: [{id: 0x030, size: 2}]}
  - {name: sample, node: left, kind: sync, period: 40ms, messages: [{id: 0x130, size: 4}]}
  - {name: bulk, node: left, kind: background, messages: [{id: 0x600, size: 64, fd: true, codec: plain}]}
  - {name: ask, node: left, period: 2s, messages: [{id: 0x5DF, shared: true, codec: plain}]}
  - {name: back, node: right, period: 50ms, messages: [{id: 0x200, mask: 0x7F0, size: 8}]}
  - {name: command, node: right, kind: sync, period: 40ms, messages: [{id: 0x230, size: 4}]}
  - {name: probe, node: right, period: 2s, messages: [{id: 0x5DF, shared: true, codec: plain}]}
legacy:
  - {id: 0x0C0, mask: 0x7FC, size: 8, period: 100ms}
applications:
  - name: chain
    period: 100ms
    deadline: 2s
    jobs:
      - {name: idle, budget: 1ms, nodes: [left], sends: {id: 0x500, size: 2}}
      - {name: idle, budget: 1ms, nodes: [right]}
