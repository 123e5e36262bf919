"""Send a command through a node that runs with --app socketcand:PORT, and print the first answer."""
import sys

import can

port: int = int(sys.argv[1]) if len(sys.argv) > 1 else 29536
with can.Bus(interface="socketcand", host="127.0.0.1", port=port, channel="can0") as bus:
    bus.send(can.Message(arbitration_id=0x100, is_extended_id=False, data=[1, 2, 3]))
    answer: can.Message | None = bus.recv(timeout=30)
    print(f"{answer.arbitration_id:03X}#{answer.data.hex().upper()}" if answer is not None else "no answer")
