# Nolte's thesis, section 9.5: experiment 2 (4 slots a cycle), scenario 1.
# Only server 14 sends, and server 1 from 7.5 s to 12.5 s.
# The thesis counts 135 bits for each frame. Payload 3C has the most stuff bits, so it comes nearest.
version: 1
bus: {bitrate: 125k}
cycle: {length: 5.84ms, guard: 0, codec: plain}
policy: holdoff   # the thesis's own rule is: published
reservations: 0
servers:
  - {name: s0, period: 11.68ms, messages: [{id: 0x100, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s1, period: 11.68ms, messages: [{id: 0x101, size: 8, codec: plain}], traffic: {payload: 3C, from: 7.5s, until: 12.5s}}
  - {name: s2, period: 11.68ms, messages: [{id: 0x102, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s3, period: 17.52ms, messages: [{id: 0x103, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s4, period: 17.52ms, messages: [{id: 0x104, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s5, period: 23.36ms, messages: [{id: 0x105, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s6, period: 23.36ms, messages: [{id: 0x106, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s7, period: 29.2ms, messages: [{id: 0x107, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s8, period: 29.2ms, messages: [{id: 0x108, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s9, period: 35.04ms, messages: [{id: 0x109, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s10, period: 35.04ms, messages: [{id: 0x10A, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s11, period: 40.88ms, messages: [{id: 0x10B, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s12, period: 40.88ms, messages: [{id: 0x10C, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s13, period: 46.72ms, messages: [{id: 0x10D, size: 8, codec: plain}], traffic: {kind: silent}}
  - {name: s14, period: 46.72ms, messages: [{id: 0x10E, size: 8, codec: plain}], traffic: {payload: 3C}}
