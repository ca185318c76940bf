import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseGraph } from '../../src/frontend/graph/index.js';
import { reduceGraphHeight } from '../../src/passes/graph-heights.js';
import { areaOf } from '../../src/schedule/area.js';
import { graphProblem, type Limits } from '../../src/schedule/graph-problem.js';
import { groupsOf } from '../../src/schedule/groups.js';
import { defaultGraphLibrary, parseLibrary } from '../../src/schedule/library.js';
import { compoundChaining } from '../../src/schedule/methods/compound/index.js';
import { wiresOf } from '../../src/schedule/methods/integrated-ilp/formulation.js';
import { listSchedule } from '../../src/schedule/methods/list.js';
import { stepsOf, type Module, type Problem, type Schedule } from '../../src/schedule/problem.js';
import { attempt, solve } from '../../src/schedule/registry.js';
import { scheduleFaults } from '../../src/schedule/verify.js';
import { range } from '../../src/support/collections.js';
import { TaktError } from '../../src/support/diagnostics.js';
import { Random } from '../../src/support/random.js';
import { randomProblem } from './random-problems.js';

const libraryOf = (library: object) => parseLibrary(JSON.stringify(library), 'library.json');

/** Nodes are `kind` or `kind:width`, and are named by their place. */
function problemOf(
  nodes: string,
  edges: number[][],
  library: object,
  limits: Limits = {},
  timing: object[] = [],
) {
  const graph = {
    nodes: nodes.split(' ').map((node, id) => {
      const [op, width] = node.split(':');
      return { id, op, width: width ? Number(width) : undefined };
    }),
    edges: edges.map(([from, to]) => ({ from, to })),
    timing,
  };
  return graphProblem(parseGraph(JSON.stringify(graph), 'example.json'), libraryOf(library), limits);
}

const ADDER = { name: 'add', ops: ['add'], latency: 1, area: 4, delayNs: 4 };
const MULTIPLIER = { name: 'mul', ops: ['mul'], latency: 1, area: 9, delayNs: 6 };
const MAC = { name: 'mac', ops: ['mul', 'add'], fuses: 'add(mul)', latency: 1, area: 11 };

/** Each operation is [step, module, instance]. */
function faultsOf(problem: Problem, places: [number, string | Module, number?][]) {
  return scheduleFaults(problem, {
    method: 'test',
    start: places.map(([step]) => step),
    module: places.map(
      ([, module]) => problem.modules.find(({ name }) => name === module) ?? (module as Module),
    ),
    instance: places.map(([, , instance = 0]) => instance),
    optimal: false,
    lowerBound: 0,
  }).join('\n');
}

describe('the verifier', () => {
  test('takes a multiply-accumulate only in the shape of its unit, with the product hidden', () => {
    const check = (nodes: string, edges: number[][], more: [number, string][] = []) =>
      faultsOf(problemOf(nodes, edges, { modules: [MAC] }), [[0, 'mac'], [0, 'mac'], ...more]);
    expect(check('mul add', [[0, 1]])).toBe('');
    expect(check('add mul', [[0, 1]])).toMatch(/do not fit/);
    expect(check('mul add', [])).toMatch(/do not fit/);
    expect(
      check(
        'mul add add',
        [
          [0, 1],
          [0, 2],
        ],
        [[1, 'mac']],
      ),
    ).toMatch(/needed outside/);
    expect(
      check(
        'mul add add',
        [
          [0, 1],
          [2, 1],
        ],
        [[1, 'mac']],
      ),
    ).toMatch(/too soon/);
  });

  test('packs sums only if they are independent and leave a bit between them', () => {
    const check = (nodes: string, edges: number[][] = []) =>
      faultsOf(problemOf(nodes, edges, { modules: [{ ...ADDER, ops: ['add', 'sub'], packs: 16 }] }), [
        [0, 'add'],
        [0, 'add'],
      ]);
    expect(check('add:8 add:7')).toBe('');
    expect(check('add:8 add:8')).toMatch(/cannot run together/);
    expect(check('add:4 sub:4')).toMatch(/cannot run together/);
    expect(check('add:4 add:4', [[0, 1]])).toMatch(/cannot run together/);
  });

  test('holds a compound unit to the clock, to its parts and to the limits', () => {
    const pattern = [
      { kind: 'add', from: [] },
      { kind: 'add', from: [0] },
    ];
    const check = (limits: Limits, parts = 2) => {
      const unit = {
        name: 'two',
        ops: ['add'],
        latency: 1,
        interval: 1,
        area: 8,
        pattern,
        parts: { add: parts },
      };
      return faultsOf(problemOf('add add add', [[0, 1]], { modules: [ADDER] }, limits), [
        [0, unit],
        [0, unit],
        [0, 'add'],
      ]);
    };
    expect(check({ periodNs: 5, units: { add: 3 } })).toBe('');
    expect(check({ periodNs: 4.5 })).toMatch(/too slow/);
    expect(check({ units: { add: 2 } })).toMatch(/over the limit/);
    expect(check({}, 1)).toMatch(/cannot be made/);
  });

  test('checks timing constraints', () => {
    const problem = problemOf('add add', [], { modules: [ADDER] }, {}, [{ from: 0, to: 1, min: 2, max: 3 }]);
    const faults = range(5).map((step) =>
      faultsOf(problem, [
        [0, 'add'],
        [step, 'add', 1],
      ]),
    );
    expect(faults.map((fault) => /at \w+ \d/.exec(fault)?.[0] ?? fault)).toEqual([
      'at least 2',
      'at least 2',
      '',
      '',
      'at most 3',
    ]);
  });
});

test.each(['add', 'add(', 'add(mul', 'add(mul,)', 'add mul', 'add(mul))'])('"%s" is no pattern', (fuses) => {
  expect(() => libraryOf({ modules: [{ ...MAC, fuses }] })).toThrow(TaktError);
});

test.each([
  'module-selection',
  'component-annealing',
  'integrated-ilp',
  ...compoundChaining.variants!.map((one) => `compound-chaining:${one}`),
])('%s passes the verifier on random problems', async (method) => {
  for (const seed of range(method.includes(':') ? 12 : 4)) {
    const problem = {
      ...randomProblem(seed, method === 'integrated-ilp' ? 8 : 16, { choice: seed % 2 === 0 }),
      ii: undefined,
    };
    for (const operation of problem.operations)
      if (['add', 'logic'].includes(operation.kind))
        operation.logic = { ns: operation.kind === 'add' ? 4 : 3, isSum: operation.kind === 'add' };
    const steps = stepsOf(listSchedule(problem)) + 2;
    const goal = seed % 4 < 2 || method.includes(':') ? problem : { ...problem, steps };
    const schedule = await solve(goal, { method, seed, objective: goal === problem ? 'steps' : 'area' });
    expect(scheduleFaults(goal, schedule)).toEqual([]);
    expect(schedule.lowerBound).toBeLessThanOrEqual(goal === problem ? stepsOf(schedule) : areaOf(schedule));
  }
});

describe('integrated-ilp', () => {
  function smallProblem(seed: number): Problem {
    const random = new Random(seed);
    const nodes = range(4).map(() => random.pick(['mul', 'add', 'add:7', 'add:8']));
    const edges = [1, 2, 3].flatMap((to) => (random.chance(0.7) ? [[random.below(to), to]] : []));
    const modules = [
      [MAC, { ...ADDER, packs: 16 }],
      [MULTIPLIER, ADDER, { name: 'slow', ops: ['add', 'mul'], latency: 2, area: 6 }],
      [
        { ...MULTIPLIER, latency: 0, limit: 2 },
        { ...ADDER, latency: 0, limit: 2 },
        { ...ADDER, name: 'quick', latency: 0, delayNs: 2, area: 5, limit: 1 },
      ],
    ][seed % 3];
    const timing = random.chance(0.4)
      ? [{ from: random.below(2), to: 2 + random.below(2), min: random.below(3), max: 2 }]
      : [];
    const limits = { steps: (seed % 3 === 2 ? 1 : 2) + random.below(2), periodNs: 9 };
    return problemOf(nodes.join(' '), edges, { modules, wireArea: random.pick([0, 3]) }, limits, timing);
  }

  const costOf = (problem: Problem, schedule: Schedule) =>
    areaOf(schedule) + problem.wireArea! * wiresOf(problem, schedule);

  /** The least cost of all that the verifier takes. */
  function exhaust(problem: Problem): number {
    const schedule: Schedule = {
      method: 'all',
      start: [],
      module: [],
      instance: [],
      optimal: false,
      lowerBound: 0,
    };
    const { start, module, instance } = schedule;
    let least = Infinity;
    const place = (index: number): void => {
      if (index === problem.operations.length) {
        if (costOf(problem, schedule) < least && scheduleFaults(problem, schedule).length === 0)
          least = costOf(problem, schedule);
        return;
      }
      for (const one of problem.modules.filter(({ ops }) => ops.includes(problem.operations[index].kind))) {
        const used = new Set(
          range(index).flatMap((other) => (module[other] === one ? [instance[other]] : [])),
        );
        for (const step of range(problem.steps! - one.latency + 1)) {
          if (problem.edges.some(({ from, to }) => to === index && start[from] > step)) continue;
          for (const unit of range(used.size + 1)) {
            [start[index], module[index], instance[index]] = [step, one, unit];
            place(index + 1);
          }
        }
      }
    };
    place(0);
    return least;
  }

  test('agrees with exhaustive search, with groups, chains, wires and timing constraints', async () => {
    const costs = [];
    for (const seed of range(45)) {
      const problem = smallProblem(seed);
      const schedule = await solve(problem, { method: 'integrated-ilp', seed, objective: 'area' }).catch(
        (error) => {
          if (!(error instanceof TaktError)) throw error;
        },
      );
      costs.push(schedule ? costOf(problem, schedule) : Infinity);
      expect(costs.at(-1), `seed ${seed}`).toBe(exhaust(problem));
    }
    expect(costs.filter((cost) => cost < Infinity).length).toBeGreaterThan(25);
  });

  test('beats the longest path with a multiply-accumulate unit', async () => {
    const problem = problemOf(
      'mul add mul add',
      [
        [0, 1],
        [1, 2],
        [2, 3],
      ],
      { modules: [ADDER, MULTIPLIER, MAC] },
    );
    const schedule = await solve(problem, { method: 'integrated-ilp', seed: 1 });
    expect([stepsOf(schedule), areaOf(schedule), schedule.optimal]).toEqual([2, 11, true]);
    expect((await solve(problem, { method: 'list', seed: 1 })).optimal).toBe(false);
  });

  test('says so if timing constraints contradict the edges', async () => {
    const problem = problemOf(
      'add add add',
      [
        [0, 1],
        [1, 2],
      ],
      { modules: [ADDER] },
      {},
      [{ from: 0, to: 2, max: 1 }],
    );
    await expect(solve(problem, { method: 'integrated-ilp', seed: 1 })).rejects.toThrow(/contradict/);
  });
});

test.each(compoundChaining.variants!)(
  'compound-chaining:%s never does worse with more units or a slower clock',
  async (variant) => {
    const random = new Random(variant.length);
    const nodes = range(14).map(() => random.pick(['add', 'add', 'add', 'mul']));
    const edges = range(13).flatMap((at) =>
      range(1 + random.below(2)).map(() => [Math.max(0, at - random.below(3)), at + 1]),
    );
    const table: number[][] = [];
    for (const add of [1, 2, 3, 4, 6]) {
      table.push([]);
      for (const periodNs of [6, 8, 11, 16]) {
        const problem = problemOf(
          nodes.join(' '),
          edges,
          { modules: [ADDER, MULTIPLIER] },
          { units: { add, mul: 2 }, periodNs },
        );
        const steps = stepsOf(await solve(problem, { method: `compound-chaining:${variant}`, seed: 1 }));
        const row = table.at(-1)!;
        expect(steps).toBeLessThanOrEqual(
          Math.min(row.at(-1) ?? Infinity, table.at(-2)?.[row.length] ?? Infinity),
        );
        row.push(steps);
        if (add === 6 && periodNs === 16) expect(steps).toBeLessThan(stepsOf(listSchedule(problem)));
      }
    }
  },
);

const FILTER = '../shared/graphs/express/ewf.dot';
if (!existsSync(FILTER)) console.warn(`${FILTER} is missing, so the published results are not checked`);

describe.skipIf(!existsSync(FILTER))('on the elliptic filter', () => {
  const filter = () => parseGraph(readFileSync(FILTER, 'utf8'), FILTER);
  const unrestricted = () =>
    parseLibrary(readFileSync('../shared/libraries/unrestricted.json', 'utf8'), 'library.json');

  test.each([
    [17, 204],
    [18, 136],
    [21, 73],
    [28, 68],
  ])('the least area in %i steps is %i', async (steps, area) => {
    for (const method of ['module-selection', 'component-annealing', 'integrated-ilp']) {
      const { schedule } = await attempt(graphProblem(filter(), unrestricted(), { steps }), {
        method,
        seed: 1,
        objective: 'area',
      });
      expect(areaOf(schedule!), method).toBeLessThanOrEqual(
        method === 'component-annealing' ? area * 1.05 : area,
      );
    }
  });

  test('multiply-accumulate units bring it down to 11 steps', async () => {
    const problem = graphProblem(filter(), libraryOf({ modules: [ADDER, MULTIPLIER, MAC] }));
    const schedule = await solve(problem, { method: 'integrated-ilp', seed: 1 });
    expect(stepsOf(schedule)).toBe(11);
    expect(groupsOf(problem, schedule).length).toBeGreaterThan(2);
  });

  test('regrouped sums need 16 steps on 3 adders and 2 multipliers, and 12 with more of both', async () => {
    const [same, more] = [false, true].map((addsSums) => reduceGraphHeight(filter(), addsSums));
    const limited = graphProblem(same, defaultGraphLibrary, { units: { alu: 3, mul: 2 } });
    expect(same.nodes).toHaveLength(34);
    expect(stepsOf(await solve(limited, { method: 'integrated-ilp', seed: 1 }))).toBe(16);
    expect(stepsOf(listSchedule(graphProblem(more, defaultGraphLibrary)))).toBe(12);
  });
});
