# The 17 messages that Tindell, Burns and Wellings made of the SAE benchmark, as in table 8.1 of
# Nolte's thesis. Names are that table's priorities, of which 17 is the highest.
#
#   mserver analyze configs/sae.yaml --probability 1e-12
#   mserver sim configs/sae.yaml --native
#
# Native CAN meets every deadline. 'mserver check' refuses this file: the messages alone take
# over 80 % of the bus, so cycles must be long, and the ten shortest deadlines cannot be proved.
version: 1
bus:
  bitrate: 125k

servers:
  - {name: sae17, node: vehicle, period: 1000ms, deadline: 5ms, messages: [{id: 0x110, size: 1, codec: plain}]}
  - {name: sae16, node: vehicle, period: 5ms, deadline: 5ms, messages: [{id: 0x120, size: 2, codec: plain}]}
  - {name: sae15, node: vehicle, period: 5ms, deadline: 5ms, messages: [{id: 0x130, size: 1, codec: plain}]}
  - {name: sae14, node: vehicle, period: 5ms, deadline: 5ms, messages: [{id: 0x140, size: 2, codec: plain}]}
  - {name: sae13, node: vehicle, period: 5ms, deadline: 5ms, messages: [{id: 0x150, size: 1, codec: plain}]}
  - {name: sae12, node: vehicle, period: 5ms, deadline: 5ms, messages: [{id: 0x160, size: 2, codec: plain}]}
  - {name: sae11, node: vehicle, period: 10ms, deadline: 10ms, messages: [{id: 0x170, size: 6, codec: plain}]}
  - {name: sae10, node: vehicle, period: 10ms, deadline: 10ms, messages: [{id: 0x180, size: 1, codec: plain}]}
  - {name: sae9, node: vehicle, period: 10ms, deadline: 10ms, messages: [{id: 0x190, size: 2, codec: plain}]}
  - {name: sae8, node: vehicle, period: 10ms, deadline: 10ms, messages: [{id: 0x1A0, size: 2, codec: plain}]}
  - {name: sae7, node: vehicle, period: 100ms, deadline: 100ms, messages: [{id: 0x1B0, size: 1, codec: plain}]}
  - {name: sae6, node: vehicle, period: 100ms, deadline: 100ms, messages: [{id: 0x1C0, size: 4, codec: plain}]}
  - {name: sae5, node: vehicle, period: 100ms, deadline: 100ms, messages: [{id: 0x1D0, size: 1, codec: plain}]}
  - {name: sae4, node: vehicle, period: 100ms, deadline: 100ms, messages: [{id: 0x1E0, size: 1, codec: plain}]}
  - {name: sae3, node: vehicle, period: 1000ms, deadline: 1000ms, messages: [{id: 0x1F0, size: 3, codec: plain}]}
  - {name: sae2, node: vehicle, period: 1000ms, deadline: 1000ms, messages: [{id: 0x200, size: 1, codec: plain}]}
  - {name: sae1, node: vehicle, period: 1000ms, deadline: 1000ms, messages: [{id: 0x210, size: 1, codec: plain}]}
