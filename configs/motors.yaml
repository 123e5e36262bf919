# Twelve motors and an IMU in a 250 Hz control loop. Every node samples at one tick and acts at
# the next; see docs/control.md.
version: 1
bus:
  bitrate: 1M
codec: plain
reservations: 0
master: {profile: mcu}
nodes:
  - {name: controller, profile: mcu}
  - {name: imu, profile: mcu}
  - {name: motor1, profile: mcu}
  - {name: motor2, profile: mcu}
  - {name: motor3, profile: mcu}
  - {name: motor4, profile: mcu}
  - {name: motor5, profile: mcu}
  - {name: motor6, profile: mcu}
  - {name: motor7, profile: mcu}
  - {name: motor8, profile: mcu}
  - {name: motor9, profile: mcu}
  - {name: motor10, profile: mcu}
  - {name: motor11, profile: mcu}
  - {name: motor12, profile: mcu}
servers:
  - {name: command1, node: controller, kind: sync, period: 4ms, messages: [{id: 0x101, size: 8}]}
  - {name: command2, node: controller, kind: sync, period: 4ms, messages: [{id: 0x102, size: 8}]}
  - {name: command3, node: controller, kind: sync, period: 4ms, messages: [{id: 0x103, size: 8}]}
  - {name: command4, node: controller, kind: sync, period: 4ms, messages: [{id: 0x104, size: 8}]}
  - {name: command5, node: controller, kind: sync, period: 4ms, messages: [{id: 0x105, size: 8}]}
  - {name: command6, node: controller, kind: sync, period: 4ms, messages: [{id: 0x106, size: 8}]}
  - {name: command7, node: controller, kind: sync, period: 4ms, messages: [{id: 0x107, size: 8}]}
  - {name: command8, node: controller, kind: sync, period: 4ms, messages: [{id: 0x108, size: 8}]}
  - {name: command9, node: controller, kind: sync, period: 4ms, messages: [{id: 0x109, size: 8}]}
  - {name: command10, node: controller, kind: sync, period: 4ms, messages: [{id: 0x10A, size: 8}]}
  - {name: command11, node: controller, kind: sync, period: 4ms, messages: [{id: 0x10B, size: 8}]}
  - {name: command12, node: controller, kind: sync, period: 4ms, messages: [{id: 0x10C, size: 8}]}
  - {name: feedback1, node: motor1, kind: sync, period: 4ms, messages: [{id: 0x201, size: 8}]}
  - {name: feedback2, node: motor2, kind: sync, period: 4ms, messages: [{id: 0x202, size: 8}]}
  - {name: feedback3, node: motor3, kind: sync, period: 4ms, messages: [{id: 0x203, size: 8}]}
  - {name: feedback4, node: motor4, kind: sync, period: 4ms, messages: [{id: 0x204, size: 8}]}
  - {name: feedback5, node: motor5, kind: sync, period: 4ms, messages: [{id: 0x205, size: 8}]}
  - {name: feedback6, node: motor6, kind: sync, period: 4ms, messages: [{id: 0x206, size: 8}]}
  - {name: feedback7, node: motor7, kind: sync, period: 4ms, messages: [{id: 0x207, size: 8}]}
  - {name: feedback8, node: motor8, kind: sync, period: 4ms, messages: [{id: 0x208, size: 8}]}
  - {name: feedback9, node: motor9, kind: sync, period: 4ms, messages: [{id: 0x209, size: 8}]}
  - {name: feedback10, node: motor10, kind: sync, period: 4ms, messages: [{id: 0x20A, size: 8}]}
  - {name: feedback11, node: motor11, kind: sync, period: 4ms, messages: [{id: 0x20B, size: 8}]}
  - {name: feedback12, node: motor12, kind: sync, period: 4ms, messages: [{id: 0x20C, size: 8}]}
  - {name: attitude, node: imu, kind: sync, period: 4ms, messages: [{id: 0x300, size: 8}]}
