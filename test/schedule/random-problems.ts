import type { Edge, Module, Operation, Problem } from '../../src/schedule/problem.js';
import { range } from '../../src/support/collections.js';
import { Random } from '../../src/support/random.js';

/** A loop with chaining, multi-cycle and pipelined units, guards and negative delays. */
export function randomProblem(seed: number, size: number, { choice = false } = {}): Problem {
  const random = new Random(seed);
  const modules: Module[] = [
    { name: 'logic', ops: ['logic'], latency: 0, interval: 1, area: 1, delayNs: 3 },
    { name: 'alu', ops: ['add'], latency: 0, interval: 1, area: 2, delayNs: 4 },
    {
      name: 'port',
      ops: ['load'],
      latency: 1,
      interval: 1,
      area: 1,
      delayNs: 1,
      outputNs: random.pick([0, 4]),
    },
    { name: 'mul', ops: ['mul'], latency: 2 + random.below(2), interval: 1 + random.below(2), area: 9 },
  ];
  if (choice) modules.push({ name: 'slow', ops: ['add', 'mul'], latency: 3, interval: 3, area: 3 });
  const operations = range(size).map((index): Operation => {
    const guard = random.chance(0.4)
      ? { [random.pick(['p', 'p', 'q'])]: random.pick(['0', '1']) }
      : undefined;
    return { id: `n${index}`, kind: random.pick(['logic', 'add', 'load', 'load', 'mul', 'mul']), guard };
  });
  const edges: Edge[] = [];
  for (let to = 1; to < size; to++) {
    for (let count = random.below(3); count > 0; count--) {
      const from = to - 1 - random.below(Math.min(to, 12));
      const carriesValue = random.chance(0.8);
      const delay = carriesValue ? 0 : random.below(3) - 1;
      edges.push({ from, to, delay, distance: 0, carriesValue, extraNs: random.pick([0, 0, 3]) });
    }
  }
  for (let count = random.below(3 + size / 4); count > 0; count--) {
    const from = random.below(size);
    const to = from - random.below(Math.min(from + 1, 20));
    edges.push({ from, to, delay: random.below(2), distance: random.pick([1, 1, 2, 3]), carriesValue: true });
  }
  const some = (): number => 1 + random.below(1 + size / 10);
  const units: Record<string, number> = { port: some(), mul: some(), slow: 1 };
  if (!choice) delete units.slow;
  if (random.chance(0.5)) units.alu = some();
  return { name: `random ${seed}`, operations, edges, modules, periodNs: 10, units, ii: 'min' };
}

/** One recurrence through every operation, so that the interval is often above its bound. */
export function tightProblem(seed: number, size: number): Problem {
  const problem = randomProblem(seed, size);
  const ends = range(size).filter(
    (index) => !problem.edges.some(({ from, distance }) => from === index && distance === 0),
  );
  for (const to of range(size).slice(1))
    problem.edges.push({ from: 0, to, delay: 0, distance: 0, carriesValue: false });
  for (const from of ends) problem.edges.push({ from, to: 0, delay: 0, distance: 1, carriesValue: true });
  return problem;
}
