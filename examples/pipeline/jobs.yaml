# What a node runs for each job name. Commands stand only here, never on the bus.
version: 1
jobs:
  - name: produce
    command: [./produce.sh, 20]
  - name: consume
    command: [./consume.sh]
