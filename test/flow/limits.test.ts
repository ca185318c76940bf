import { describe, expect, test } from 'vitest';
import type { Options } from '../../src/flow/options.js';
import { range } from '../../src/support/collections.js';
import { TaktError, UsageError } from '../../src/support/diagnostics.js';
import { deviceNames } from '../../src/target/device.js';
import { build, expectAgreement, expectLintFree, fileOf, trialOf } from '../support/hardware.js';
import { irSource } from '../support/ir.js';
import { hasIcarus } from '../support/simulators.js';

const source = irSource(`function @top -> 64
  ^entry ${range(5)
    .map((index) => `%x${index}:16`)
    .join(' ')}
  ${range(4)
    .map((index) => `%s${index}:16 = sub %x${index} %x4\n%p${index}:16 = mul %s${index} %x${index + 1}`)
    .join('\n')}
  %all:64 = concat %p0 %p1 %p2 %p3
  return %all`);

async function checked(options: Options) {
  const design = await build(source, options);
  const [cycles] = await expectAgreement(design, await trialOf(source, 6));
  await expectLintFree(design);
  return { ...design.report, cycles };
}

const libraryOf = (multiplier: object) =>
  fileOf(
    'library.json',
    JSON.stringify({
      modules: [
        { name: 'times', ops: ['mul'], ...multiplier },
        { name: 'rest', ops: ['*'], latency: 1 },
      ],
    }),
  );

describe.skipIf(!hasIcarus)('limits and libraries', () => {
  test.each(deviceNames)('unit limits are kept on %s, and cost cycles', async (device) => {
    const cycles = [];
    for (const limit of [1, 2, 4]) {
      const report = await checked({ device, units: { mul: limit, alu: limit }, share: 'all' });
      expect(report.units.mul).toBeLessThanOrEqual(limit);
      expect(report.units.alu).toBeLessThanOrEqual(limit);
      cycles.push(report.cycles);
    }
    expect(cycles[0]).toBeGreaterThan(cycles[2]);
  });

  test('unit limits are kept in the default style', async () => {
    expect((await checked({ units: { mul: 1, alu: 1 } })).units).toMatchObject({ mul: 1, alu: 1 });
  });

  test("a library's latencies, intervals and limits hold", async () => {
    const blocking = await checked({ library: libraryOf({ latency: 5, limit: 1 }) });
    const pipelined = await checked({ library: libraryOf({ latency: 5, interval: 1, limit: 1 }) });
    expect([blocking.units.times, pipelined.units.times]).toEqual([1, 1]);
    expect(blocking.cycles).toBeGreaterThan(4 * 5);
    expect(pipelined.cycles).toBeGreaterThan(5 + 3);
    expect(pipelined.cycles).toBeLessThan(blocking.cycles);
  });

  test('a slower clock takes fewer cycles, and each estimate meets its clock', async () => {
    const [slow, fast] = [await checked({ clock: '10MHz' }), await checked({ clock: '12.5ns' })];
    expect(slow.cycles).toBeLessThan(fast.cycles);
    expect(slow.estimate.periodNs).toBeLessThanOrEqual(100);
    expect(fast.estimate.periodNs).toBeLessThanOrEqual(12.5);
  });
});

test('a limit of no units, or on an unknown module, is refused', async () => {
  await expect(build(source, { units: { mul: 0 } })).rejects.toBeInstanceOf(TaktError);
  await expect(build(source, { units: { abacus: 1 } })).rejects.toBeInstanceOf(UsageError);
});

test('a clock out of reach builds, with a warning that names a possible one', async () => {
  const { warnings } = await build(source, { clock: '2GHz' });
  expect(warnings).toContainEqual(
    expect.objectContaining({ remedy: expect.stringMatching(/--clock \d+MHz/) }),
  );
});

test('a design that outgrows the device builds, with a warning', async () => {
  const large = irSource(`memory @words {"name":"words","lifetime":"static","width":32,"depth":16384}
    function @top -> 32
    ^entry %i:14 %j:14 %x:32
      write @words 1:1 %i %x
      %found:32 = read @words 1:1 %j
      return %found`);
  const design = await build(large, { device: 'ice40-hx8k' });
  expect(design.warnings).toMatchObject([
    { message: expect.stringMatching(/block RAMs.*ice40-hx8k has 32/) },
  ]);
  await expectLintFree(design);
  expect((await build(large, { device: 'xc7' })).warnings).toEqual([]);
});
