# Nolte's thesis, section 10.5: 32 constant bandwidth servers and 10 slots a cycle. Periods are
# drawn from 1-2 cycles (4 servers), 2-4 (12) and 4-6 (16). The thesis prints no set of its own;
# this draw loads the bus to 83.9 % at 135 bits a message, of at most 87.7 %.
# The thesis counts 135 bits for each frame. Payload 3C has the most stuff bits, so it comes nearest.
version: 1
bus: {bitrate: 125k}
cycle: {length: 12.32ms, guard: 0, codec: plain, mode: carry}
policy: holdoff   # the thesis's own rule is: published
reservations: 0
servers:
  - {name: s1, kind: cbs, budget: 1.08ms, period: 18.23ms, messages: [{id: 0x100, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s2, kind: cbs, budget: 1.08ms, period: 19.7ms, messages: [{id: 0x101, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s3, kind: cbs, budget: 1.08ms, period: 18.09ms, messages: [{id: 0x102, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s4, kind: cbs, budget: 1.08ms, period: 22.6ms, messages: [{id: 0x103, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s5, kind: cbs, budget: 1.08ms, period: 44.88ms, messages: [{id: 0x104, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s6, kind: cbs, budget: 1.08ms, period: 38.37ms, messages: [{id: 0x105, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s7, kind: cbs, budget: 1.08ms, period: 36.5ms, messages: [{id: 0x106, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s8, kind: cbs, budget: 1.08ms, period: 42.4ms, messages: [{id: 0x107, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s9, kind: cbs, budget: 1.08ms, period: 45.75ms, messages: [{id: 0x108, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s10, kind: cbs, budget: 1.08ms, period: 34.5ms, messages: [{id: 0x109, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s11, kind: cbs, budget: 1.08ms, period: 42.72ms, messages: [{id: 0x10A, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s12, kind: cbs, budget: 1.08ms, period: 48.3ms, messages: [{id: 0x10B, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s13, kind: cbs, budget: 1.08ms, period: 36.16ms, messages: [{id: 0x10C, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s14, kind: cbs, budget: 1.08ms, period: 30.3ms, messages: [{id: 0x10D, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s15, kind: cbs, budget: 1.08ms, period: 30.42ms, messages: [{id: 0x10E, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s16, kind: cbs, budget: 1.08ms, period: 42.32ms, messages: [{id: 0x10F, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s17, kind: cbs, budget: 1.08ms, period: 65.92ms, messages: [{id: 0x110, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s18, kind: cbs, budget: 1.08ms, period: 72.9ms, messages: [{id: 0x111, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s19, kind: cbs, budget: 1.08ms, period: 70.32ms, messages: [{id: 0x112, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s20, kind: cbs, budget: 1.08ms, period: 55.25ms, messages: [{id: 0x113, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s21, kind: cbs, budget: 1.08ms, period: 53.95ms, messages: [{id: 0x114, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s22, kind: cbs, budget: 1.08ms, period: 55.65ms, messages: [{id: 0x115, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s23, kind: cbs, budget: 1.08ms, period: 53.89ms, messages: [{id: 0x116, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s24, kind: cbs, budget: 1.08ms, period: 66.64ms, messages: [{id: 0x117, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s25, kind: cbs, budget: 1.08ms, period: 70.44ms, messages: [{id: 0x118, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s26, kind: cbs, budget: 1.08ms, period: 71.45ms, messages: [{id: 0x119, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s27, kind: cbs, budget: 1.08ms, period: 55.56ms, messages: [{id: 0x11A, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s28, kind: cbs, budget: 1.08ms, period: 70.6ms, messages: [{id: 0x11B, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s29, kind: cbs, budget: 1.08ms, period: 57ms, messages: [{id: 0x11C, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s30, kind: cbs, budget: 1.08ms, period: 59.71ms, messages: [{id: 0x11D, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s31, kind: cbs, budget: 1.08ms, period: 67.24ms, messages: [{id: 0x11E, size: 8, codec: plain}], traffic: {payload: 3C}}
  - {name: s32, kind: cbs, budget: 1.08ms, period: 51.4ms, messages: [{id: 0x11F, size: 8, codec: plain}], traffic: {payload: 3C}}
