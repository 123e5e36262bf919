# A bus of microcontrollers that run the C node. One carries the master too.
# 'mserver export c FILE --node NAME' writes the tables for each board.
version: 1
bus:
  bitrate: $BITRATE
  drift: 100ppm  # how much faster than the master's a board's clock may run
codec: plain     # frames go as they are
reservations: 0  # no board asks for more of the bus at run time

nodes:
  # The master schedules the bus. A second node with master: true stands by.
  - {name: controller, profile: mcu, master: true}
  - {name: drive, profile: mcu}
  - {name: battery, profile: mcu}

# A server is a share of the bus, reserved for some messages of one node.
servers:
  - name: command
    node: controller
    period: $PERIOD    # one message in each period
    deadline: $PERIOD  # check fails if the worst-case delay is longer
    messages: [{id: 0x100, size: 8}]  # size in bytes

  - name: feedback
    node: drive
    period: $PERIOD
    deadline: $PERIOD
    messages: [{id: 0x200, size: 8}]

  - name: charge
    node: battery
    period: $LOG_PERIOD
    messages: [{id: 0x300, size: 4}]
