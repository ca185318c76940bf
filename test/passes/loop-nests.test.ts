import { describe, expect, test } from 'vitest';
import { operationsOf, type LoopHints } from '../../src/ir/program.js';
import { optimized, type Kernel, type Settings } from './loop-kernels.js';

const at = { file: 'rows.c', line: 7 };

function rowSums(columns: number | 'n', hints: LoopHints = {}) {
  return (k: Kernel) => {
    const [x, y] = [k.argument('x', 256), k.argument('y', 8)];
    k.loop(0, 8, (r) => {
      const acc = k.variable();
      k.b.write(acc, k.sum(0));
      k.loop(
        0,
        columns === 'n' ? k.n : columns,
        (c) => k.b.write(acc, k.sum(k.b.read(acc), k.get(x, k.sum([r, 32], c)))),
        { at, ...hints },
      );
      k.set(y, r, k.b.read(acc));
    });
  };
}

describe('flattening', () => {
  test('short rows become one loop, with the line of the inner one', () => {
    const { loops } = optimized(rowSums(20));
    expect(loops.map(({ blocks, header }) => [blocks.size, header.loop?.at])).toEqual([[1, at]]);
  });

  test('a pragma flattens rows of any length, even empty ones', () => {
    const { loops } = optimized(rowSums('n', { pipeline: true }), { ns: [0, 1, 2, 9] });
    expect(loops.filter(({ parent }) => parent)).toEqual([]);
    expect(loops.filter(({ header }) => header.loop?.pipeline)).toHaveLength(1);
  });

  test('a short trip count may be promised', () => {
    const nested = (hints: LoopHints) => optimized(rowSums('n', hints)).loops.some(({ parent }) => parent);
    expect([nested({}), nested({ tripCount: { max: 20 } })]).toEqual([true, false]);
  });

  test.each<Settings>([{ pipeline: 'off' }, { pipeline: 'pragmas' }, { effort: 'area' }])(
    '%o leaves the nest',
    (settings) => {
      expect(optimized(rowSums(20), settings).loops).toHaveLength(2);
    },
  );

  test('a nest stays if flat counters would hide that its stores are independent', () => {
    const { loops } = optimized((k) => {
      const a = k.array('a', [8, 20]);
      k.loop(0, 8, (r) =>
        k.loop(0, 20, (c) => k.set(a, k.sum([r, 20], c), k.sum(k.get(a, k.sum([r, 20], c)), k.n)), {
          pipeline: true,
        }),
      );
      k.mix(k.get(a, k.n));
    });
    expect(loops).toHaveLength(2);
  });
});

describe('unrolling without pragmas', () => {
  const filter = (taps: number) => (k: Kernel) => {
    const [x, table] = [k.argument('x', 64), k.array('table', [taps])];
    k.loop(0, k.n, (i) => {
      const acc = k.variable();
      k.b.write(acc, k.sum(0));
      k.loop(0, taps, (t) => k.b.write(acc, k.sum(k.b.read(acc), [k.get(x, k.sum(i, t)), k.get(table, t)])));
      k.mix(k.b.read(acc));
    });
  };
  const keepsTable = (taps: number, settings: Settings) =>
    optimized(filter(taps), settings).memories.some(({ name }) => name === 'table');

  test('the budget follows the device and the effort', () => {
    expect(keepsTable(16, { device: 'ice40-hx8k' })).toBe(false);
    expect(keepsTable(32, { device: 'ice40-hx8k' })).toBe(true);
    expect(keepsTable(32, { device: 'ice40-hx8k', effort: 'speed' })).toBe(false);
    expect(keepsTable(32, { device: 'xc7' })).toBe(false);
    expect(keepsTable(4, { effort: 'area' })).toBe(true);
  });

  test('a copy that runs once stays a loop', () => {
    const { loops } = optimized((k) => {
      const [x, y] = [k.argument('x', 8), k.argument('y', 8)];
      k.loop(0, 8, (i) => k.set(y, i, k.get(x, i)));
    });
    expect(loops).toHaveLength(1);
  });

  test.each([
    ['area', 1],
    ['balanced', 4],
    ['speed', 4],
  ] as const)('for %s, a hot sum takes %i words an iteration', (effort, words) => {
    const { program } = optimized(
      (k) => {
        const [a, acc] = [k.array('a', [64]), k.variable()];
        k.set(a, k.n, k.n);
        k.loop(0, 64, (i) => k.b.write(acc, k.sum(k.b.read(acc), k.get(a, i))));
        k.mix(k.b.read(acc));
      },
      { effort },
    );
    expect([...operationsOf(program.top)].filter(({ op }) => op === 'read')).toHaveLength(words);
  });
});
