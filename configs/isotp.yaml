# Diagnostics over ISO-TP (ISO 15765-2) beside a control loop. docs/gateways.md explains the figures.
bus: {bitrate: 500k}
cycle: {length: 4ms}
codec: plain
reservations: 0
master: {profile: rt-linux}
nodes:
  - {name: tester, profile: rt-linux}
  - {name: logger, profile: rt-linux}
  - {name: ecu, profile: rt-linux}

servers:
  # A message of 4,095 bytes is 586 frames, and its sender may write them all at once.
  - name: requests
    node: tester
    period: 2ms
    queue: 1200
    messages: [{id: 0x7E0}]
    traffic: {kind: burst, count: 586, period: 2s}
  - name: responses
    node: ecu
    period: 2ms
    queue: 1200
    messages: [{id: 0x7E8}]
    traffic: {kind: burst, count: 586, period: 2s}

  # Any tool may ask on OBD's functional identifier.
  - {name: tester_obd, node: tester, period: 100ms, deadline: 25ms, messages: [{id: 0x7DF, shared: true}]}
  - {name: logger_obd, node: logger, period: 100ms, deadline: 25ms, messages: [{id: 0x7DF, shared: true}]}

  - {name: torque, node: ecu, period: 10ms, messages: [{id: 0x120}]}
