// A CANopen manager on the interface of the first argument, and two drives on that of the second.
// The manager sends targets and SYNC, and prints the positions once both drives have reported theirs.
'use strict';
const { spawn } = require('child_process');
const { createInterface } = require('readline');

// The stack's one native dependency serves only SDO block transfers, so it is not built.
require.cache[require.resolve('node-crc')] = { loaded: true, exports: {} };
const { Device, DataType } = require('canopen');

const [app, bus] = process.argv.slice(2);
const [ids, sync, onSync, onRequest] = [[5, 6], 0x80, 1, 255];
const tools = [];

/** @param {string} name @param {Device[]} devices */
function attach(name, devices) {
  const [dump, player] = [spawn('candump', ['-L', name]), spawn('canplayer', ['-t', '-g', '0'])];
  tools.push(dump, player);
  createInterface(dump.stdout).on('line', (line) => {
    const [id, hex] = line.split(' ')[2].split('#');
    devices.forEach((device) => device.receive({ id: parseInt(id, 16), data: Buffer.from(hex, 'hex') }));
  });
  for (const device of devices) {
    device.start();
    device.nmt.startNode();
    device.addListener('message', ({ id, data }) => {
      player.stdin.write(`(0.000000) ${name} ${id.toString(16).padStart(3, '0')}#${data ? data.toString('hex') : ''}\n`);
    });
  }
}

/** @param {Device} device @param {number} index */
function variable(device, index) {
  return device.eds.addEntry(index, { parameterName: `value ${index}`, dataType: DataType.INTEGER32, defaultValue: 0 });
}

const manager = new Device({ id: 1 });
manager.eds.setSyncCobId(sync);
manager.eds.setSyncGenerationEnable(true);
const axes = ids.map((id) => {
  const [target, position] = [variable(manager, 0x2000 + id), variable(manager, 0x2100 + id)];
  manager.eds.addTransmitPdo({ cobId: 0x200 + id, transmissionType: onRequest, dataObjects: [target] });
  manager.eds.addReceivePdo({ cobId: 0x180 + id, dataObjects: [position] });
  return { id, target, position };
});

// A drive is at its target at once, and reports that at each SYNC.
const drives = ids.map((id) => {
  const drive = new Device({ id });
  const position = variable(drive, 0x2000);
  drive.eds.setSyncCobId(sync);
  drive.eds.addReceivePdo({ cobId: 0x200 + id, dataObjects: [position] });
  drive.eds.addTransmitPdo({ cobId: 0x180 + id, transmissionType: onSync, dataObjects: [position] });
  return drive;
});
attach(app, [manager]);
attach(bus, drives);

const goals = [1000, -70000];
setInterval(() => {
  if (axes.every((axis) => axis.position.value === goals[0] + axis.id)) {
    console.log(axes.map((axis) => axis.position.value).join(' '));
    goals.shift();
  }
  if (goals.length === 0) {
    tools.forEach((tool) => tool.kill());
    process.exit(0);
  }
  for (const axis of axes) {
    axis.target.value = goals[0] + axis.id;
    manager.pdo.write(0x200 + axis.id);
  }
  manager.sync.write();
}, 250);
