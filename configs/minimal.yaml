# Two nodes with one message each. 'mserver check' shows what is derived for the rest.
version: 1
bus:
  bitrate: 500k
servers:
  - name: command
    node: controller
    period: 10ms
    messages:
      - {id: 0x100, size: 8}
  - name: feedback
    node: motor
    period: 10ms
    messages:
      - {id: 0x200, size: 8}
