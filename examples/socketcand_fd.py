"""Send a CAN FD message through a node that runs with --app socketcand:PORT, and print the first answer."""
import sys

import can

port: int = int(sys.argv[1]) if len(sys.argv) > 1 else 29536
# On this channel the node reports FD messages in the one form that python-can reads. They come
# whole, but with is_fd unset. The network file says which identifiers cross the bus as FD frames.
with can.Bus(interface="socketcand", host="127.0.0.1", port=port, channel="unmarked") as bus:
    bus.send(can.Message(arbitration_id=0x410, is_extended_id=False, is_fd=True, data=bytes(range(64))))
    answer: can.Message | None = bus.recv(timeout=30)
    print(f"{answer.arbitration_id:03X}#{answer.data.hex().upper()}" if answer is not None else "no answer")
