# One computer with one CAN interface, and stock motors that answer each command.
# Start it with: mserver run FILE --node pc --bus can0
version: 1
bus:
  bitrate: $BITRATE
  # Identifiers that the motors act on, here 0x000 to 0x07F. servercan's own
  # frames keep off them. Look yours up in the motors' manual.
  avoid: [{id: 0x000, mask: 0x780}]
codec: plain     # frames go as they are, so that the motors can read them
reservations: 0  # no program asks for more of the bus at run time

nodes:
  # The master, which schedules the bus, runs on this computer too. rt-linux is
  # a real-time kernel; 'mserver calibrate' measures how quick yours is.
  - {name: pc, profile: rt-linux, master: true}

# A server is a share of the bus. A sync server sends one message in each
# period, and its replies reach your program together at the next tick.
servers:
  - name: motor1
    node: pc
    kind: sync
    period: $LOOP
    messages:
      - id: 0x001  # the command
        # within is how long the motor may take; calibrate measures that too.
        replies: [{id: 0x011, size: 8, within: 300us}]

  - name: motor2
    node: pc
    kind: sync
    period: $LOOP
    messages:
      - id: 0x002
        replies: [{id: 0x012, size: 8, within: 300us}]
