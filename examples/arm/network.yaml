# One computer drives six stock motors at 50 Hz, and sends a firmware update in the rest of each cycle.
# The times suit threads on an ordinary Linux host. Real motors reply within about 200us.
version: 1
bus:
  bitrate: 1M
  avoid: [{id: 0x000, mask: 0x780}] # The motors act on these.
codec: plain
reservations: 0
nodes:
  - {name: pc, latency: 2ms, master: true}
servers:
  - {name: motor1, node: pc, kind: sync, period: 20ms, messages: [{id: 0x001, size: 4, replies: [{id: 0x011, size: 4, within: 3ms}]}]}
  - {name: motor2, node: pc, kind: sync, period: 20ms, messages: [{id: 0x002, size: 4, replies: [{id: 0x012, size: 4, within: 3ms}]}]}
  - {name: motor3, node: pc, kind: sync, period: 20ms, messages: [{id: 0x003, size: 4, replies: [{id: 0x013, size: 4, within: 3ms}]}]}
  - {name: motor4, node: pc, kind: sync, period: 20ms, messages: [{id: 0x004, size: 4, replies: [{id: 0x014, size: 4, within: 3ms}]}]}
  - {name: motor5, node: pc, kind: sync, period: 20ms, messages: [{id: 0x005, size: 4, replies: [{id: 0x015, size: 4, within: 3ms}]}]}
  - {name: motor6, node: pc, kind: sync, period: 20ms, messages: [{id: 0x006, size: 4, replies: [{id: 0x016, size: 4, within: 3ms}]}]}
  - {name: update, node: pc, kind: background, queue: 256, messages: [{id: 0x600}]}
