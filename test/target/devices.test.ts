import { describe, expect, test } from 'vitest';
import { range } from '../../src/support/collections.js';
import { deviceNames, type Cost, type Operator } from '../../src/target/device.js';
import { loadDevice } from '../../src/target/devices.js';
import { costOnCurve, linear, logarithmic, type Curve } from '../../src/target/tables.js';

const operators: Operator[] = [
  'add',
  'increment',
  'bitwise',
  'equal',
  'equal-constant',
  'less',
  'select',
  'shift',
  'multiply',
];
const sizes = [...range(300).map((n) => n + 1), 512, 1024, 5000];

function expectNeverFalls(costAt: (size: number) => Cost) {
  const costs = sizes.map(costAt);
  const faults = sizes.filter((_, at) => {
    const [{ ns, luts }, before] = [costs[at], costs[at - 1] ?? { ns: 0, luts: 0 }];
    return !(Number.isFinite(ns + luts) && ns >= before.ns - 1e-9 && luts >= before.luts);
  });
  expect(faults).toEqual([]);
}

test('a curve passes through its points and goes on by their law', () => {
  const curve: Curve = [
    [4, 2, 16],
    [8, 3, 64],
    [16, 4, 256],
  ];
  expect(costOnCurve(curve, 8, linear)).toEqual({ ns: 3, luts: expect.closeTo(64) });
  expect(costOnCurve(curve, 12, linear)).toEqual({ ns: 3.5, luts: expect.closeTo(144) });
  expect(costOnCurve(curve, 64, logarithmic)).toEqual({ ns: 6, luts: expect.closeTo(4096) });
});

describe.each(deviceNames)('%s', (name) => {
  const device = loadDevice(name);

  test('no cost falls as a part grows', () => {
    for (const kind of operators) expectNeverFalls((width) => device.operator(kind, width));
    for (const encoding of ['one-hot', 'binary'] as const)
      for (const fixed of [1, 2, 5, 20, 32, 100, 2000]) {
        expectNeverFalls((inputs) => device.mux(encoding, inputs, fixed));
        expectNeverFalls((width) => device.mux(encoding, fixed, width));
        expectNeverFalls((active) => device.decode(encoding, fixed, active));
        expectNeverFalls((states) => device.decode(encoding, states, fixed));
      }
    expectNeverFalls((loads) => ({ ns: device.fanoutNs(loads), luts: 0 }));
    expectNeverFalls((loads) => ({ ns: device.enableNs(loads), luts: 0 }));
  });

  test('the figures are those of an FPGA', () => {
    expect(device.registerNs).toBeGreaterThan(0.2);
    expect(device.operator('add', 32).luts).toBe(32);
    expect(device.operator('add', 64).ns).toBeGreaterThan(1.3 * device.operator('add', 16).ns);
    expect(device.operator('multiply', 32).ns).toBeGreaterThan(device.operator('add', 32).ns);
    expect(device.mux('one-hot', 1, 32)).toEqual({ ns: 0, luts: 0 });
    expect(device.decode('one-hot', 64, 2).ns).toBeLessThan(device.decode('binary', 256, 16).ns);
    expect(device.dsp === undefined).toBe(name === 'ice40-hx8k');
    if (device.dsp) expect(device.dsp.combinationalNs).toBeGreaterThan(2);
  });
});
