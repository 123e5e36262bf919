# The cycle's length is left open, so each version derives its own.
bus: {bitrate: 500k}
cycle: {guard: 4ms, turnaround: 1ms}
nodes:
  - {name: left, cpu: 30%}
  - {name: right, cpu: 30%}
servers:
  - name: out
    node: left
    period: 50ms
    deadline: 1s
    messages: [{id: 0x120, size: 6}, {id: 0x121, size: 8}, {id: 0x0ABCDEF0, extended: true, size: 8, codec: plain}]
  - name: back
    node: right
    period: 50ms
    budget: 1ms
    messages: [{id: 0x200, size: 8}, {id: 0x201, size: 3, codec: 8b9b}]
legacy:
  - {id: 0x0C0, size: 8, period: 100ms}
applications:
  - name: chain
    period: 100ms
    deadline: 2s
    jobs:
      - {name: idle, budget: 1ms, nodes: [left], sends: {id: 0x500, size: 2}}
      - {name: idle, budget: 1ms, nodes: [right]}
