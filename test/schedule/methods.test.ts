import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readProblem } from '../../bench/schedule-cases.js';
import { areaOf, instancesOf } from '../../src/schedule/area.js';
import { listSchedule } from '../../src/schedule/methods/list.js';
import { candidatesOf, stepsOf, type Problem } from '../../src/schedule/problem.js';
import { allSpellings, applies, attempt, methodNamed, solve } from '../../src/schedule/registry.js';
import { stepsAgainstUnits } from '../../src/schedule/trade-offs.js';
import { scheduleFaults } from '../../src/schedule/verify.js';
import { range, sum } from '../../src/support/collections.js';
import { hasSchedule } from './exhaustive.js';
import { problemOf, withBranch } from './problems.js';
import { randomProblem } from './random-problems.js';

const hasShared = existsSync('../shared/graphs/express/ewf.dot');
if (!hasShared) console.warn('../shared is absent, so the published results are not compared.');

const run = (problem: Problem, method: string, more = {}) =>
  solve(problem, { method, seed: 1, timeLimitSeconds: 60, ...more });
const leastArea = (problem: Problem, method: string) => run(problem, method, { objective: 'area' });

function oneRun(seed: number, size: number, choice = false): Problem {
  const problem = randomProblem(seed, size, { choice });
  return { ...problem, ii: undefined, edges: problem.edges.filter(({ distance }) => distance === 0) };
}

describe.each(allSpellings())('%s', (method) => {
  const takesOneRun = applies(methodNamed(method), undefined);
  const options = { method, seed: 1, timeLimitSeconds: 0.3 };

  test('passes the verifier on random problems', async () => {
    for (const seed of range(6)) {
      const problem = takesOneRun
        ? oneRun(seed, 4 + 2 * seed, seed % 3 === 1)
        : randomProblem(seed, 4 + seed);
      const schedule = await solve(problem, options);
      expect(scheduleFaults(problem, schedule)).toEqual([]);
      expect(schedule.lowerBound).toBeLessThanOrEqual(schedule.ii ?? stepsOf(schedule));
    }
  });

  test.runIf(takesOneRun)('meets a deadline, with no less area than its bound', async () => {
    for (const seed of range(3)) {
      const free = { ...oneRun(seed + 10, 9, seed === 1), units: {} };
      const problem = { ...free, steps: stepsOf(listSchedule(free)) + seed };
      const schedule = await solve(problem, { ...options, objective: 'area' });
      expect(scheduleFaults(problem, schedule)).toEqual([]);
      expect(schedule.lowerBound).toBeLessThanOrEqual(areaOf(schedule));
    }
  });
});

test('interval-graph pipelines random loops', async () => {
  for (const seed of range(20)) {
    const problem = { ...randomProblem(seed, 12), units: {} };
    expect(scheduleFaults(problem, await run(problem, 'interval-graph'))).toEqual([]);
  }
});

describe('the exact methods agree with exhaustive search', () => {
  // At this interval no two runs meet.
  const fits = (problem: Problem, steps: number) => hasSchedule(problem, 1000, steps);

  test('on the steps', async () => {
    for (const seed of range(60)) {
      const problem = oneRun(seed, 6, seed % 2 === 1);
      const [auto, ilp] = [await run(problem, 'auto'), await run(problem, 'ilp')];
      expect([auto.optimal, ilp.optimal, stepsOf(ilp)], problem.name).toEqual([true, true, stepsOf(auto)]);
      expect(fits(problem, stepsOf(auto) - 1), problem.name).toBe(false);
    }
  });

  test('on the area', async () => {
    for (const seed of range(24)) {
      const drawn = oneRun(seed, 6, seed % 2 === 1);
      // A limit changes what may be chained, so every module with an area has one from the start.
      const modules = drawn.modules.map((module) =>
        module.name === 'logic' ? { ...module, area: 0 } : module,
      );
      const priced = modules.filter(({ area }) => area > 0);
      const wide = { ...drawn, modules, units: Object.fromEntries(priced.map(({ name }) => [name, 2])) };
      const problem = { ...wide, steps: stepsOf(listSchedule(wide)) + (seed % 3) };
      const [auto, ilp] = [await leastArea(problem, 'auto'), await leastArea(problem, 'ilp')];
      expect([auto.optimal, ilp.optimal, areaOf(ilp)], problem.name).toEqual([true, true, areaOf(auto)]);
      for (const code of range(3 ** priced.length)) {
        const counts = priced.map((_, place) => Math.floor(code / 3 ** place) % 3);
        const smaller = {
          ...problem,
          units: Object.fromEntries(priced.map(({ name }, at) => [name, counts[at]])),
        };
        const isRunnable = candidatesOf(smaller).every(({ length }) => length > 0);
        if (isRunnable && sum(counts.keys(), (at) => counts[at] * priced[at].area) < areaOf(auto))
          expect(fits(smaller, problem.steps), problem.name).toBe(false);
      }
    }
  });
});

test('max-flow is never worse than list', async () => {
  for (const seed of range(12)) {
    const problem = oneRun(seed, 30, seed % 4 === 0);
    expect(stepsOf(await run(problem, 'max-flow'))).toBeLessThanOrEqual(stepsOf(listSchedule(problem)));
  }
});

describe('three products', () => {
  const products = problemOf('mul mul mul', []);

  test.each(['auto', 'list', 'force-directed'])(
    'take the fewest steps that an area allows, by %s',
    async (method) => {
      const steps = [];
      for (const mostArea of [9, 20, 27]) steps.push(stepsOf(await run(products, method, { mostArea })));
      expect(steps).toEqual([6, 4, 2]);
    },
  );

  test.each(['auto', 'ilp', 'force-directed', 'interval-graph', 'annealing'])(
    'share a unit between branches, by %s',
    async (method) => {
      const problem = withBranch(problemOf('mul mul mul', [], { steps: 2 }));
      expect(areaOf(await leastArea(problem, method))).toBe(18);
    },
  );

  test('end at the deadline under alap', async () => {
    expect((await run({ ...products, steps: 7 }, 'alap')).start).toEqual([5, 5, 5]);
  });

  test('have a table of steps against units', async () => {
    const rows = await stepsAgainstUnits(products, { method: 'forward', seed: 1 });
    expect(rows.map(({ units, steps }) => [units.mul, steps])).toEqual([
      [3, 2],
      [2, 4],
      [1, 6],
    ]);
  });

  test('are told the nearest limit that can be met', async () => {
    const tight = { ...products, units: { mul: 1 }, steps: 5 };
    await expect(leastArea(tight, 'force-directed')).rejects.toMatchObject({ remedy: 'Use --steps 6.' });
    await expect(run(products, 'auto', { mostArea: 8 })).rejects.toMatchObject({ remedy: 'Use --area 9.' });
    await expect(run(products, 'list:luck')).rejects.toThrow('list has no variant "luck"');
  });
});

describe.skipIf(!hasShared)('the published graphs', () => {
  const graph = (name: string, limits, library = 'classic') =>
    readProblem(`../shared/graphs/express/${name}.dot`, `../shared/libraries/${library}.json`, limits);
  const unitsOf = (schedule) =>
    Object.fromEntries([...instancesOf(schedule)].map(([{ name }, count]) => [name, count]));

  test.each([
    ['forward', 1, 21],
    ['backward', 2, 18],
    ['max-flow', 2, 18],
    ['ilp', 2, 18],
  ])(
    '%s takes the elliptic filter, on two adders and %i multipliers, in %i steps',
    async (method, mul, steps) => {
      expect(stepsOf(await run(graph('ewf', { units: { alu: 2, mul } }), method))).toBe(steps);
    },
  );

  test.each([
    ['force-directed', 17, 3, 3],
    ['force-directed', 19, 2, 2],
    ['force-directed', 21, 2, 1],
    ['interval-graph', 17, 3, 3],
    ['interval-graph', 18, 2, 2],
    ['interval-graph', 20, 2, 2],
    ['annealing', 19, 2, 2],
  ])(
    '%s meets %i steps on the elliptic filter with %i adders and %i multipliers',
    async (method, steps, alu, mul) => {
      expect(unitsOf(await leastArea(graph('ewf', { steps }), method))).toEqual({ alu, mul });
    },
  );

  test('auto chooses modules for the least area', async () => {
    const schedule = await leastArea(graph('ewf', { steps: 27 }, 'unrestricted'), 'auto');
    expect([areaOf(schedule), schedule.optimal]).toEqual([73, true]);
  });

  test('max-flow beats list on a large graph', async () => {
    const problem = graph('jpeg_fdct_islow_dfg__6', { units: { mul: 5, alu: 7 } });
    expect(stepsOf(await run(problem, 'max-flow'))).toBeLessThan(stepsOf(listSchedule(problem)));
  });

  test('auto meets its bound on 1,500 operations, where list does not', async () => {
    const problem = graph('dag_1500', { units: { mul: 16, alu: 30 } });
    const { schedule } = await attempt(problem, { method: 'auto', seed: 1, timeLimitSeconds: 60 });
    expect([stepsOf(listSchedule(problem)), stepsOf(schedule), schedule.optimal]).toEqual([59, 54, true]);
  });
});
