# A 100 Hz position loop around three motors, with a firmware update in the rest of each cycle.
# The latencies suit programs on an ordinary Linux host.
version: 1
bus:
  bitrate: 1M
codec: plain
reservations: 0
master: {latency: 500us}
nodes:
  - {name: controller, latency: 2ms}
  - {name: motor1, latency: 2ms}
  - {name: motor2, latency: 2ms}
  - {name: motor3, latency: 2ms}
  - {name: updater}
servers:
  - {name: speed1, node: controller, kind: sync, period: 10ms, messages: [{id: 0x101, size: 4}]}
  - {name: speed2, node: controller, kind: sync, period: 10ms, messages: [{id: 0x102, size: 4}]}
  - {name: speed3, node: controller, kind: sync, period: 10ms, messages: [{id: 0x103, size: 4}]}
  - {name: angle1, node: motor1, kind: sync, period: 10ms, messages: [{id: 0x201, size: 4}]}
  - {name: angle2, node: motor2, kind: sync, period: 10ms, messages: [{id: 0x202, size: 4}]}
  - {name: angle3, node: motor3, kind: sync, period: 10ms, messages: [{id: 0x203, size: 4}]}
  # Its identifier beats all the loop's, so on plain CAN it would starve them.
  - {name: update, node: updater, kind: background, messages: [{id: 0x0A0}], traffic: {kind: flood}}
