import { describe, expect, test } from 'vitest';
import type { Options } from '../../src/flow/options.js';
import { isComparison, type PureOp } from '../../src/ir/operations.js';
import { sum } from '../../src/support/collections.js';
import { build, expectAgreement, expectLintFree, trialOf } from '../support/hardware.js';
import { drawCalls, edgeValues, irSource } from '../support/ir.js';
import { hasIcarus } from '../support/simulators.js';

/** Builds lines of IR over `%a` and `%b` with all their results side by side, and checks them against `evaluate`. */
async function check(width: number, lines: [number, string][], options: Options) {
  const total = sum(lines, ([bits]) => bits);
  const source = irSource(`function @top -> ${total}
    ^entry %a:${width} %b:${width}
    ${lines.map(([bits, operation], index) => `%r${index}:${bits} = ${operation}`).join('\n')}
    %all:${total} = concat ${lines.map((_, index) => `%r${index}`).join(' ')}
    return %all`);
  const edges = edgeValues(width).flatMap((a) => edgeValues(width).map((b) => [a, b]));
  const design = await build(source, options);
  await expectAgreement(design, await trialOf(source, [...edges, ...drawCalls(source.program, 24)]));
  await expectLintFree(design);
  return design.report;
}

const onBoth = (width: number, ops: PureOp[]) =>
  ops.map((op): [number, string] => [isComparison(op) ? 1 : width, `${op} %a %b`]);

describe.skipIf(!hasIcarus)('Verilog computes what the IR means', () => {
  describe.each<[string, Options]>([
    ['chained', { clock: '100ns', share: 'none' }],
    ['in pieces', { clock: 'fastest' }],
    ['on one unit of each kind', { units: { alu: 1, cmp: 1, shift: 1 }, share: 'all', mux: 'binary' }],
  ])('small operations %s', (_, options) => {
    test.each([1, 2, 7, 33, 64])('%i bits', async (width) => {
      const lines: [number, string][] = [
        ...onBoth(width, ['slt', 'ult', 'eq', 'add', 'sub', 'and', 'or', 'xor', 'shl', 'lshr', 'ashr']),
        [width, 'not %a'],
        [width, 'select %r0 %a %b'],
        [width + 3, 'sext %a'],
        [(width + 1) >> 1, `slice #${width >> 1} %b`],
        [width, 'ashr %b %r1'],
      ];
      await check(width, lines, options);
    });
  });

  describe.each<[string, Options]>([
    ['in LUTs, shared', { device: 'ice40-hx8k', units: { mul: 1, div: 1 } }],
    ['in LUTs, unshared', { device: 'ice40-hx8k', clock: 'fastest', share: 'none' }],
    ['in DSPs, shared', { device: 'xc7', clock: 'fastest', units: { mul: 1, div: 1 }, mux: 'binary' }],
    ['in DSPs, unshared', { device: 'ice40-up5k', clock: '150ns', share: 'none' }],
  ])('large units %s', (_, options) => {
    test.each([3, 17, 33])('products of %i bits, cut, unsigned, signed and mixed', async (width) => {
      const wide = 2 * width;
      const lines: [number, string][] = [
        [wide, `concat 0:${width} %a`],
        [wide, `concat 0:${width} %b`],
        [wide, 'sext %a'],
        [wide, 'sext %b'],
        [wide, 'mul %r0 %r1'],
        [wide, 'mul %r2 %r3'],
        [wide, 'mul %r0 %r3'],
        [width, 'mul %a %b'],
      ];
      const { units } = await check(width, lines, options);
      if (options.units) expect(units.mul).toBe(1);
    });

    test.each([2, 13, 32])('quotients and remainders of %i bits', async (width) => {
      const { units } = await check(width, onBoth(width, ['udiv', 'sdiv', 'urem', 'srem']), options);
      if (options.units) expect(units.div).toBe(1);
    });
  });

  test('one divider and one multiplier serve 64 bits and 9', async () => {
    const lines: [number, string][] = [
      [9, 'slice %a'],
      [9, 'slice #55 %b'],
      ...['sdiv', 'urem', 'mul'].map((op): [number, string] => [9, `${op} %r0 %r1`]),
      ...onBoth(64, ['srem', 'udiv', 'mul']),
    ];
    const { units } = await check(64, lines, { device: 'ecp5', units: { mul: 1, div: 1 } });
    expect(units).toMatchObject({ mul: 1, div: 1 });
  });
});
