# A small vehicle bus. The camera has the best identifier, and a bug makes it flood the bus
# from 2 s on. On native CAN that starves everyone else; servercan holds their bounds.
version: 1
bus:
  bitrate: 500k

servers:
  - name: camera
    node: front
    kind: cbs
    period: 20ms
    budget: 1ms
    messages:
      - {id: 0x080, size: 8, codec: plain}
    traffic: {kind: flood, from: 2s}

  - name: brake
    node: chassis
    period: 10ms
    deadline: 20ms
    messages:
      - {id: 0x120, size: 6}

  - name: steering
    node: chassis
    period: 10ms
    messages:
      - {id: 0x130, size: 4}
    traffic: {offset: 3ms}

  - name: wheels
    node: chassis
    period: 5ms
    deadline: 5ms                # the master polls it often enough to prove this
    messages:
      - {id: 0x140, size: 8}     # two frames, since ZS carries six bytes in one

  - name: radar
    node: front
    kind: cbs
    period: 50ms
    budget: 1ms
    burst: 4
    messages:
      - {id: 0x210, size: 6}
      - {id: 0x211, size: 2}
    traffic: {kind: burst, count: 4, period: 50ms}

  - name: battery
    node: rear
    period: 100ms
    messages:
      - {id: 0x18FF50E5, extended: true, size: 8}

  - name: doors
    node: rear
    bandwidth: 0.5%
    messages:
      - {id: 0x520, size: 1}
    traffic: {kind: sporadic}
