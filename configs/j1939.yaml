# Two J1939 devices, at addresses 0x80 and 0x90. docs/gateways.md explains the figures.
#
# An identifier ends in its sender's address. Each mask also holds the extended data page
# (0x02000000), which J1939 leaves at 0, so that triggers and STOP have identifiers to use.
bus: {bitrate: 250k}
cycle: {length: 4ms}
codec: plain
reservations: 0
master: {profile: rt-linux}
nodes:
  - {name: engine, profile: rt-linux}
  - {name: display, profile: rt-linux}

servers:
  # Priorities 0 to 3 have a server of their own, so that they never wait behind a transfer.
  - {name: engine_control, node: engine, period: 10ms, messages: [{id: 0x00000080, mask: 0x120000FF, extended: true}]}
  - {name: display_control, node: display, period: 50ms, messages: [{id: 0x00000090, mask: 0x120000FF, extended: true}]}

  # Priorities 4 to 7. A transfer of 1,785 bytes is 255 packets, which may come at once.
  - name: engine
    period: 4ms
    queue: 600
    messages: [{id: 0x10000080, mask: 0x120000FF, extended: true}]
    traffic: {kind: burst, count: 255, period: 2s}
  - name: display
    period: 4ms
    queue: 600
    messages: [{id: 0x10000090, mask: 0x120000FF, extended: true}]
    traffic: {kind: burst, count: 255, period: 2s}

  # A device that has no address yet sends from the null address.
  - {name: engine_null, node: engine, period: 100ms, deadline: 30ms, messages: [{id: 0x000000FE, mask: 0x020000FF, extended: true, shared: true}]}
  - {name: display_null, node: display, period: 100ms, deadline: 30ms, messages: [{id: 0x000000FE, mask: 0x020000FF, extended: true, shared: true}]}
