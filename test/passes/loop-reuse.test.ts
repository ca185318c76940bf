import { describe, expect, test } from 'vitest';
import type { Value } from '../../src/ir/program.js';
import { range } from '../../src/support/collections.js';
import { Random } from '../../src/support/random.js';
import { optimized, type Kernel, type Settings } from './loop-kernels.js';

const ns = [0, 1, 2, 3, 5, 20];
const SQUARE = [-1, 0, 1].flatMap((row) => [-1, 0, 1].map((column) => [row, column]));

function stencil(places: number[][], rows?: number) {
  return (k: Kernel) => {
    const [x, y] = [k.argument('x', 24 * 14), k.argument('y', 24 * 14)];
    k.loop(1, rows ?? k.n, (r) =>
      k.loop(1, 13, (c) => {
        const words = places.map(([a, b], tap): [Value, number] => [
          k.get(x, k.sum([r, 14], c, a * 14 + b)),
          tap + 1,
        ]);
        k.set(y, k.sum([r, 14], c), k.sum(...words));
      }),
    );
  };
}

describe('words that later iterations read again', () => {
  test('a filter reads each sample and coefficient once', () => {
    const { readsOf } = optimized(
      (k) => {
        const [x, c, y] = [k.argument('x', 64), k.argument('c', 16), k.argument('y', 64)];
        k.loop(0, k.n, (i) => {
          const acc = k.variable();
          k.b.write(acc, k.sum(0));
          k.loop(0, 16, (t) => k.b.write(acc, k.sum(k.b.read(acc), [k.get(x, k.sum(i, t)), k.get(c, t)])));
          k.set(y, i, k.b.read(acc));
        });
      },
      { ns },
    );
    expect([readsOf('x'), readsOf('c')]).toEqual([35, 16]);
  });

  test('taps that are guarded at the edge need no preload', () => {
    const { readsOf } = optimized(
      (k) => {
        const [x, c] = [k.argument('x', 64), k.argument('c', 4)];
        k.loop(0, k.n, (i) => {
          k.mix(k.b.xor(k.get(x, i), k.get(c, 0)));
          for (const t of [1, 2, 3])
            k.when(k.less(t - 1, i), () => k.mix(k.b.xor(k.get(x, k.sum(i, -t)), k.get(c, t))));
        });
      },
      { ns },
    );
    expect([readsOf('x'), readsOf('c')]).toEqual([20, 4]);
  });

  test.each([1, 2, 3, 4])('a word stored %i iterations ago is not read back', (distance) => {
    const { readsOf } = optimized(
      (k) => {
        const y = k.argument('y', 64);
        k.loop(0, k.n, (i) => k.set(y, k.sum(i, distance), k.sum([k.get(y, i), 3], i)), { pipeline: true });
      },
      { ns },
    );
    expect(readsOf('y')).toBe(distance);
  });

  test('a store that may alias forbids it', () => {
    const { readsOf } = optimized((k) => {
      const x = k.argument('x', 32);
      k.loop(0, k.n, (i) => {
        const total = k.sum(k.get(x, i), k.get(x, k.sum(i, 1)));
        k.set(x, k.b.and(total, k.sum(15)), total);
      });
    });
    expect(readsOf('x')).toBe(40);
  });

  test('line buffers read each word of an image once', () => {
    const { readsOf, loops, memories } = optimized(stencil(SQUARE), { ns });
    expect([readsOf('x'), loops.length]).toEqual([21 * 14, 1]);
    expect(memories.map(({ name }) => name)).toContain('x_line');
  });

  test('a cross leaves the corners unread', () => {
    const cross = SQUARE.filter(([row, column]) => row * column === 0);
    expect(optimized(stencil(cross, 21)).readsOf('x')).toBe(22 * 14 - 4);
  });

  test('a far tap of one loop comes from a delay line', () => {
    const { readsOf } = optimized((k) => {
      const x = k.argument('x', 400);
      k.loop(0, 300, (i) => k.mix(k.sum(...[0, 1, 50, 100].map((offset) => k.get(x, k.sum(i, offset))))));
    });
    expect(readsOf('x')).toBe(400);
  });

  test('random loops and nests do the same afterwards', () => {
    for (const seed of range(Number(process.env.TAKT_LOOP_SEEDS ?? 100))) {
      const random = new Random(seed);
      const settings: Settings = {
        device: random.pick(['xc7', 'ice40-hx8k'] as const),
        effort: random.pick(['balanced', 'speed'] as const),
        pipeline: random.pick(['auto', 'auto', 'auto', 'off'] as const),
        ns: [0, 1, 2, 3, 7],
      };
      expect(() => optimized((k) => randomNest(k, random), settings), `seed ${seed}`).not.toThrow();
    }
  });
});

function randomNest(k: Kernel, random: Random) {
  const arrays = [k.argument('x', 500), random.chance(0.5) ? k.argument('z', 500) : k.array('z', [500])];
  const out = k.argument('out', 500);
  const [stride, rowStride] = [random.pick([1, 1, 1, -1, 2, 3]), random.pick([0, 1, 16, 20, -20])];
  const [isPlain, spread] = [random.chance(0.5), random.pick([2, 3, 3, 7])];
  const bound = () => (random.chance(0.4) ? k.n : 1 + random.below(12));
  const options = () => ({ width: random.pick([32, 32, 5]), step: random.pick([1, 1, 1, 2]) });
  const inner = (row: Value) =>
    k.loop(
      random.chance(0.1) ? row : random.below(2),
      bound(),
      (i, leaveIf) => {
        let last = i;
        for (let count = 2 + random.below(7); count > 0; count--) {
          const array = arrays[Number(random.chance(0.3))];
          const offset = 250 + random.below(spread) * stride + random.below(2) * rowStride;
          const index = random.chance(0.1) ? k.sum(offset) : k.sum([row, rowStride], [i, stride], offset);
          const isStore = !isPlain && random.chance(0.25);
          const access = () => (isStore ? k.set(array, index, k.sum(last, 1)) : k.mix(k.get(array, index)));
          const condition = () => (random.chance(0.5) ? k.less(random.below(3), i) : k.b.bit(last, 2));
          if (!isPlain && random.chance(0.08)) leaveIf(condition());
          if (!isPlain && random.chance(0.2)) k.when(condition(), access);
          else if (isStore) access();
          else k.mix((last = k.get(array, index)));
        }
        if (random.chance(0.5)) k.set(out, k.sum([row, 16], i), last);
      },
      { ...options(), pipeline: random.chance(0.6) || undefined },
    );
  if (random.chance(0.3)) return inner(k.sum(0));
  k.loop(
    0,
    bound(),
    (row, leaveIf) => {
      if (random.chance(0.15)) k.mix(k.get(arrays[1], row));
      if (random.chance(0.1)) k.set(arrays[0], k.sum(row, 250), row);
      if (random.chance(0.1)) leaveIf(k.less(4, row));
      inner(row);
      if (random.chance(0.3)) k.mix(row);
      if (random.chance(0.1)) leaveIf(k.less(k.n, row));
    },
    options(),
  );
}
