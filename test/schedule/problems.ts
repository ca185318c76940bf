import type { Module, Problem } from '../../src/schedule/problem.js';

export const modules: Module[] = [
  { name: 'add', ops: ['add'], latency: 0, interval: 1, area: 1, delayNs: 4 },
  { name: 'port', ops: ['load'], latency: 1, interval: 1, area: 1 },
  { name: 'mul', ops: ['mul'], latency: 2, interval: 2, area: 9 },
];

/** Operations are named by their kind and place: `mul0`, `add1`. An edge is [from, to, distance, delay]. */
export function problemOf(kinds: string, edges: number[][], rest: Partial<Problem> = {}): Problem {
  return {
    name: 'example',
    operations: kinds.split(' ').map((kind, index) => ({ id: `${kind}${index}`, kind })),
    edges: edges.map(([from, to, distance = 0, delay = 0]) => ({
      from,
      to,
      distance,
      delay,
      carriesValue: true,
    })),
    modules,
    periodNs: 10,
    units: {},
    ...rest,
  };
}

/** Makes the first two operations exclusive. */
export function withBranch(problem: Problem): Problem {
  problem.operations[0].guard = { taken: '1' };
  problem.operations[1].guard = { taken: '0' };
  return problem;
}
