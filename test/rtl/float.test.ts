import { expect, test } from 'vitest';
import { tryFloatUnit } from '../../bench/float-units.js';
import { edgeOperands, floatCases, floatOperands } from '../../bench/float.js';
import { deviceNames } from '../../src/target/device.js';
import { hasIcarus } from '../support/simulators.js';

const OPERANDS = 30;
const clocks = ['20ns', 'fastest', '60ns'];

test.skipIf(!hasIcarus).each(
  floatCases([32]).map((floatCase, index) => ({
    ...floatCase,
    device: deviceNames[index % deviceNames.length],
    clock: clocks[index % clocks.length],
  })),
)('$name on $device at $clock agrees with the host', async ({ device, clock, ...floatCase }) => {
  const { op, shape } = floatCase;
  const all = floatOperands(op, shape, 2 * edgeOperands(op, shape).length, 1);
  const stride = Math.floor(all.length / OPERANDS) | 1;
  const operands = all.filter((_, index) => index % stride === 0);
  const { passed, failure } = await tryFloatUnit(floatCase, operands, { device, clock, simulator: 'icarus' });
  expect({ passed, failure }).toEqual({ passed: true });
});
