import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import type { Options } from '../../src/flow/options.js';
import { loadSource } from '../../src/flow/source.js';
import { silent } from '../../src/support/diagnostics.js';
import {
  allStyles,
  build,
  cSource,
  expectAgreement,
  expectLintFree,
  fileOf,
  schedule,
  trialOf,
} from '../support/hardware.js';
import { hasIcarus } from '../support/simulators.js';

const hasShared = existsSync('../shared/reference/ewf-pipelines.csv');
if (!hasShared) console.warn('../shared is absent, so the elliptic filter graph is not simulated.');

const intervalOf = ({ compiled }) => compiled.regions.of.get(compiled.program.top.blocks[0]).schedule.ii;

describe.skipIf(!hasIcarus)('a pipelined top', () => {
  const polynomial = `
    int top(short x, short y, int *last, short *low) {
      static int calls;
      int sum = 0;
      for (int i = 1; i <= 3; i++) sum = (short)sum * x + y * i;
      if (sum & 1) *low = sum; else *last += ++calls;
      return sum > 0 ? sum + calls : -sum;
    }`;

  it.each([1, 2, 3, 5, 40])('takes a call every %i cycles', async (ii) => {
    const source = await cSource(polynomial);
    const design = await build(source, { ii, device: 'xc7' });
    expect(intervalOf(design)).toBe(ii);
    await expectAgreement(design, await trialOf(source, 14));
    await expectLintFree(design);
  });

  it('works in other styles, and after a reset in mid-run', async () => {
    const source = await cSource('int top(short x, short y) { return (short)(x * y) * (x - y) + x / 3; }');
    const [styled, trial] = [await schedule(source, { ii: 2 }), await trialOf(source, 8)];
    for (const style of allStyles.filter((_, index) => index % 7 === 0))
      await expectAgreement(styled(style), trial, { resetDuring: { call: 2, afterCycles: 2 } });
  });

  it('is done with its arrays when it is ready, and names the port when an interval is too short', async () => {
    const source = await cSource('int top(const short a[4]) { return a[0] * a[1] + a[2] * a[3]; }');
    const design = await build(source, { ii: 'min' });
    expect(intervalOf(design)).toBe(4);
    await expectAgreement(design, await trialOf(source, 6));
    await expect(build(source, { ii: 2 })).rejects.toThrow(
      /4 accesses to a .* share one port; the least interval is 4/,
    );
  });

  it('is refused if a loop in it cannot be unrolled', async () => {
    const source = await cSource(
      'int top(unsigned n) { int s = 0; while (n) { s ^= n; n /= 3; } return s; }',
    );
    await expect(build(source, { ii: 1 })).rejects.toThrow(/top is not pipelined/);
  });
});

describe.skipIf(!hasIcarus)('a graph as hardware', () => {
  const simulateGraph = async (file: string, options: Options) => {
    const source = await loadSource([file], options, silent);
    const design = await build(source, options);
    await expectAgreement(design, await trialOf(source, 8));
    return design;
  };

  it('keeps to its units, with and without a pipeline', async () => {
    const file = fileOf(
      'g.dot',
      'digraph { a [label=mul]; b [label=mul]; c [label=add]; d [label=sub]; e [label=mul]; a -> c; b -> c; a -> d; c -> e; d -> e }',
    );
    const units = { mul: 1, alu: 1 };
    expect((await simulateGraph(file, { units })).report.units).toEqual(units);
    expect(intervalOf(await simulateGraph(file, { units, ii: 'min' }))).toBe(6);
  });

  it.skipIf(!hasShared)('computes the elliptic filter at each reference interval', async () => {
    for (const row of readFileSync('../shared/reference/ewf-pipelines.csv', 'utf8')
      .trim()
      .split('\n')
      .slice(1)) {
      const [graph, library, limits, ii] = row.split(',');
      const units = Object.fromEntries(
        limits.split(' ').map((limit) => [limit.split('=')[0], Number(limit.split('=')[1])]),
      );
      const design = await simulateGraph(`../shared/graphs/express/${graph}.dot`, {
        library: `../shared/libraries/${library}.json`,
        units,
        ii: Number(ii),
        timeLimit: 1,
      });
      expect(intervalOf(design)).toBe(Number(ii));
      for (const [name, count] of Object.entries(design.report.units))
        expect(count).toBeLessThanOrEqual(units[name]);
    }
  });
});
