# A standing stream, and an application that joins and leaves while the bus runs:
# a producer on one node sends to a consumer on another. run.sh plays it through.
version: 1
bus:
  bitrate: 500k

nodes:
  - {name: sensor, cpu: 30%}      # the share of one processor that jobs may reserve
  - {name: display, cpu: 30%}

servers:
  - name: heartbeat
    node: sensor
    period: 10ms
    messages:
      - {id: 0x100, size: 4}

applications:
  - name: counter
    period: 50ms
    deadline: 200ms
    jobs:
      - name: produce
        budget: 5ms
        nodes: [sensor]
        sends: {id: 0x400, size: 2}
      - name: consume
        budget: 5ms
        nodes: [display]
    active: 2s                    # for the simulator only
    rest: 1s
