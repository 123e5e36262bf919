# A CANopen manager, a drive with node-ID 5 and a sensor with node-ID 6, on the predefined
# connection set. docs/gateways.md explains the figures.
bus: {bitrate: 500k}
cycle: {length: 3.5ms}
codec: plain
reservations: 0
master: {profile: rt-linux}
nodes:
  - {name: manager, profile: rt-linux}
  - {name: drive, profile: rt-linux}
  - {name: sensor, profile: rt-linux}

servers:
  # One server keeps the drive's RPDO ahead of the SYNC that follows it.
  - {name: commands, node: manager, period: 5ms, burst: 2, messages: [{id: 0x205}, {id: 0x080, size: 1}]}
  - {name: nmt, node: manager, period: 100ms, deadline: 30ms, messages: [{id: 0x000, size: 2}, {id: 0x7E5}]}
  - {name: drive_pdo, node: drive, period: 5ms, burst: 2, messages: [{id: 0x185}, {id: 0x285}]}
  - {name: sensor_pdo, node: sensor, period: 20ms, messages: [{id: 0x186}]}
  - {name: drive_emcy, node: drive, period: 100ms, deadline: 15ms, messages: [{id: 0x085}]}
  - {name: sensor_emcy, node: sensor, period: 100ms, deadline: 15ms, messages: [{id: 0x086}]}
  - {name: drive_heartbeat, node: drive, period: 100ms, deadline: 30ms, messages: [{id: 0x705, size: 1}]}

  # SDO requests to any node-ID, and the answers. A block of 127 segments may come at once.
  - name: sdo
    node: manager
    period: 4ms
    queue: 256
    messages: [{id: 0x600, mask: 0x780}]
    traffic: {kind: burst, count: 127, period: 1s}
  - {name: drive_sdo, node: drive, period: 4ms, queue: 256, messages: [{id: 0x585}]}
  - {name: sensor_sdo, node: sensor, period: 10ms, queue: 256, messages: [{id: 0x586}]}

  # The manager guards the sensor with a remote frame on the identifier of the answer.
  - {name: guarding, node: manager, period: 100ms, deadline: 30ms, messages: [{id: 0x706, size: 1, shared: true}]}
  - {name: sensor_guard, node: sensor, period: 100ms, deadline: 30ms, messages: [{id: 0x706, size: 1, shared: true}]}

  # Every device answers LSS on one identifier.
  - {name: drive_lss, node: drive, period: 100ms, deadline: 30ms, messages: [{id: 0x7E4, shared: true}]}
  - {name: sensor_lss, node: sensor, period: 100ms, deadline: 30ms, messages: [{id: 0x7E4, shared: true}]}
