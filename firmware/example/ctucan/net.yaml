# The network of main.c: a brain that is also the master, and three joints with one header.
version: 1
bus: {bitrate: 1M, data_bitrate: 5M}
reservations: 0

nodes:
  - {name: brain, profile: mcu, master: true}
  - {name: joint1, profile: mcu}
  - {name: joint2, profile: mcu}
  - {name: joint3, profile: mcu}

servers:
  - {name: command1, node: brain, kind: sync, period: 2ms, queue: 1, messages: [{id: 0x101, size: 24, fd: true}]}
  - {name: command2, node: brain, kind: sync, period: 2ms, queue: 1, messages: [{id: 0x102, size: 24, fd: true}]}
  - {name: command3, node: brain, kind: sync, period: 2ms, queue: 1, messages: [{id: 0x103, size: 24, fd: true}]}
  - {name: feedback1, node: joint1, kind: sync, period: 2ms, queue: 1, messages: [{id: 0x201, size: 24, fd: true}]}
  - {name: feedback2, node: joint2, kind: sync, period: 2ms, queue: 1, messages: [{id: 0x202, size: 24, fd: true}]}
  - {name: feedback3, node: joint3, kind: sync, period: 2ms, queue: 1, messages: [{id: 0x203, size: 24, fd: true}]}
  - {name: log1, node: joint1, period: 20ms, queue: 2, messages: [{id: 0x301, size: 8}]}
  - {name: log2, node: joint2, period: 20ms, queue: 2, messages: [{id: 0x302, size: 8}]}
  - {name: log3, node: joint3, period: 20ms, queue: 2, messages: [{id: 0x303, size: 8}]}
