# A CAN FD bus that carries classic messages too. With zs, the default, no frame's length depends on
# its payload. Eight bytes then fit one FD frame, where a classic message takes two.
version: 1
bus:
  bitrate: 500k
  data_bitrate: 2M
servers:
  - name: torque
    node: controller
    period: 5ms
    messages:
      - {id: 0x100, size: 8, fd: true}
  - name: scan
    node: lidar
    period: 5ms
    messages:
      - {id: 0x400, size: 48, fd: true}
  - name: objects
    node: lidar
    period: 20ms
    messages:
      - {id: 0x410, size: 64, fd: true}
  - name: feedback
    node: motor
    period: 10ms
    messages:
      - {id: 0x200, size: 6}
