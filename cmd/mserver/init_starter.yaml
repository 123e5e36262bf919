# A servercan network. The master and every node read this same file.
# 'mserver check' shows what is derived for all that is left out.
version: 1
bus:
  bitrate: $BITRATE
  drift: 100ppm  # how much faster than the master's a sender's clock may run

# The bounds hold on hosts that are this quick. usb is a Linux computer with a USB adapter; the others
# are spi, rt-linux and mcu. 'mserver run' says if a host is slower, and 'mserver calibrate' measures it.
master: {profile: usb}
nodes:
  - {name: controller, profile: usb}
  - {name: motor, profile: usb}

# A server is a share of the bus, reserved for some messages of one node.
servers:
  # One message in each period.
  - name: command
    node: controller
    period: $PERIOD
    # deadline: $DEADLINE  # check then fails if the worst-case delay is longer
    messages:
      - {id: 0x100, size: 6}  # size in bytes; add extended: true for a 29-bit identifier

  - name: feedback
    node: motor
    period: $PERIOD
    messages:
      - {id: 0x200, size: 8}  # 7 or 8 bytes take two frames, or one with codec: plain

  # A budget of bus time in each period, for traffic that comes as it likes.
  - name: diagnostics
    node: motor
    kind: cbs
    period: $LOG_PERIOD
    budget: $LOG_BUDGET
    messages:
      - {id: 0x300, size: 8, codec: plain}
    # Made-up traffic, for trials only. Try flood: the other servers keep their bounds.
    traffic: {kind: sporadic}

# Devices that know nothing of servercan and send when they like:
# legacy:
#   - {id: 0x0C0, size: 8, period: $LOG_PERIOD}
