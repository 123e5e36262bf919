# A mobile robot with a four-joint arm. A Linux computer commands the joints every 5 ms, while it
# also sends a map to the base as fast as the bus will take it. Its driver sends first in, first out.
#
#   mserver check configs/robot.yaml
#   mserver sim configs/robot.yaml --compare --report robot.html
version: 1
bus: {bitrate: 1M}
codec: plain
master: {profile: mcu}

nodes:
  - {name: computer, profile: rt-linux}
  - {name: safety, profile: mcu, controller: priority}
  - {name: base, profile: mcu, controller: priority}
  - {name: joint1, profile: mcu}
  - {name: joint2, profile: mcu}
  - {name: joint3, profile: mcu}
  - {name: joint4, profile: mcu}

servers:
  # The emergency stop is rare, and cannot wait for a cycle.
  - {name: estop, kind: express, node: safety, period: 100ms, deadline: 500us, messages: [{id: 0x010, size: 1}], traffic: {kind: sporadic}}

  # The control loop: all joints sample at one instant, and act at one instant.
  - {name: torque1, kind: sync, node: computer, period: 5ms, deadline: 5ms, messages: [{id: 0x101, size: 4}]}
  - {name: torque2, kind: sync, node: computer, period: 5ms, deadline: 5ms, messages: [{id: 0x102, size: 4}]}
  - {name: torque3, kind: sync, node: computer, period: 5ms, deadline: 5ms, messages: [{id: 0x103, size: 4}]}
  - {name: torque4, kind: sync, node: computer, period: 5ms, deadline: 5ms, messages: [{id: 0x104, size: 4}]}
  - {name: angle1, kind: sync, node: joint1, period: 5ms, deadline: 5ms, messages: [{id: 0x181}]}
  - {name: angle2, kind: sync, node: joint2, period: 5ms, deadline: 5ms, messages: [{id: 0x182}]}
  - {name: angle3, kind: sync, node: joint3, period: 5ms, deadline: 5ms, messages: [{id: 0x183}]}
  - {name: angle4, kind: sync, node: joint4, period: 5ms, deadline: 5ms, messages: [{id: 0x184}]}

  # The base's supplier fixed these identifiers, and they beat the arm's.
  - name: sonar
    node: base
    period: 8ms
    burst: 12
    deadline: 120ms
    messages: [{id: 0x0A0}]
    traffic: {kind: burst, count: 12, period: 97ms}
  - {name: odometry, node: base, period: 20ms, deadline: 20ms, messages: [{id: 0x0B0}], traffic: {period: 20100us}}
  - {name: battery, node: base, period: 500ms, messages: [{id: 0x0C0}]}

  - {name: map, kind: background, node: computer, messages: [{id: 0x600}], traffic: {kind: flood}}
