import { describe, expect, test } from 'vitest';
import { intervalBound } from '../../src/schedule/bounds.js';
import { iterativeModulo } from '../../src/schedule/methods/iterative-modulo.js';
import { stepsOf, type Problem } from '../../src/schedule/problem.js';
import { solve } from '../../src/schedule/registry.js';
import { verifySchedule } from '../../src/schedule/verify.js';
import { range } from '../../src/support/collections.js';
import { TaktError, UsageError } from '../../src/support/diagnostics.js';
import { hasSchedule } from './exhaustive.js';
import { modules, problemOf, withBranch } from './problems.js';
import { randomProblem, tightProblem } from './random-problems.js';

const run = (problem: Problem, method = 'auto', timeLimitSeconds = 120) =>
  solve(problem, { method, timeLimitSeconds, seed: 1 });

/** Two loads must both run in one step of a recurrence, but there is one port: the bound of 3 cannot be met. */
// prettier-ignore
const crowded = problemOf('mul load load', [[0, 1], [0, 2], [1, 0, 1], [2, 0, 1]], { units: { port: 1 }, ii: 'min' });

describe('the bound on the interval', () => {
  test('names the busiest module', () => {
    const problem = problemOf('mul load mul mul', [], { units: { mul: 2, port: 1 } });
    expect(intervalBound(problem)).toEqual({
      ii: 4,
      cause: { kind: 'resource', module: modules[2], operations: [0, 2, 3] },
    });
    expect(intervalBound(problemOf('mul', [])).ii).toBe(2);
    expect(intervalBound(problemOf('load', []))).toEqual({ ii: 1, cause: { kind: 'none' } });
    expect(intervalBound(withBranch(problemOf('load load load', [], { units: { port: 1 } }))).ii).toBe(2);
  });

  test('names the worst recurrence, with the steps that chaining costs', () => {
    const problem = problemOf('load mul mul', [[0, 1], [1, 2], [2, 0, 2], [1, 1, 1]]); // prettier-ignore
    expect(intervalBound(problem)).toEqual({
      ii: 3,
      cause: { kind: 'recurrence', operations: [0, 1, 2], steps: 5, distance: 2 },
    });
    const chain = range(4).map((from) => [from, from + 1]);
    expect(intervalBound(problemOf('add add add add add', [...chain, [4, 0, 1, 1]])).ii).toBe(3);
  });
});

describe('the fast heuristic', () => {
  test('passes the verifier, and nearly always meets the bound', () => {
    const schedules = range(300).map((seed) => {
      const problem = randomProblem(seed, 1 + (seed % 60), { choice: seed % 4 === 0 });
      const schedule = iterativeModulo(problem)!;
      verifySchedule(problem, schedule);
      return schedule;
    });
    expect(schedules.filter(({ optimal }) => optimal).length).toBeGreaterThan(270);
  });

  test('takes 2,000 operations, and gives the same answer twice', () => {
    const problem = randomProblem(1, 2000);
    const schedule = iterativeModulo(problem)!;
    verifySchedule(problem, schedule);
    expect(iterativeModulo(problem)).toEqual(schedule);
  });

  test('keeps to a given interval and to maxIi', () => {
    expect(iterativeModulo(crowded)).toMatchObject({ ii: 4, optimal: false, lowerBound: 3 });
    expect(iterativeModulo({ ...crowded, ii: 9 })?.ii).toBe(9);
    expect(iterativeModulo({ ...crowded, ii: 3 })).toBeUndefined();
    expect(iterativeModulo(crowded, { maxIi: 3 })).toBeUndefined();
  });
});

test.each(['modulo-sdc', 'mobility-reduction'])(
  '%s passes the verifier, and mostly meets the bound',
  async (method) => {
    let atBound = 0;
    for (const seed of range(60)) {
      const problem = randomProblem(seed, 1 + (seed % 20), { choice: seed % 4 === 0 });
      const schedule = await run(problem, method, 1);
      verifySchedule(problem, schedule);
      if (schedule.method === method && schedule.ii === intervalBound(problem).ii) atBound++;
    }
    expect(atBound).toBeGreaterThan(40);
  },
);

describe.each(['auto', 'moovac', 'eichenberger'])('%s', (method) => {
  test('agrees with exhaustive search on the interval and the steps', async () => {
    for (const seed of range(80)) {
      const problem = seed % 2 ? randomProblem(seed, 5) : tightProblem(seed, 5);
      if (seed % 3 === 0) problem.units.mul = 2;
      const schedule = await run(problem, method);
      const [ii, steps] = [schedule.ii!, stepsOf(schedule)];
      expect(schedule, problem.name).toMatchObject({ optimal: true, lowerBound: ii, timedOut: false });
      expect(hasSchedule(problem, ii, steps), problem.name).toBe(true);
      expect(hasSchedule(problem, ii, steps - 1), problem.name).toBe(false);
      if (ii > 1) expect(hasSchedule(problem, ii - 1, steps + 3), problem.name).toBe(false);
    }
  });

  test('proves an interval above the bound, and the steps at a given one', async () => {
    expect(await run(crowded, method)).toMatchObject({ ii: 4, optimal: true, lowerBound: 4 });
    expect(await run({ ...crowded, ii: 5 }, method)).toMatchObject({ ii: 5, optimal: true, lowerBound: 4 });
  });

  test('claims no proof that a choice of modules could refute', async () => {
    for (const seed of range(12)) {
      const problem = randomProblem(seed, 4, { choice: true });
      const schedule = await run(problem, method);
      const below = schedule.lowerBound - 1;
      if (below > 0) expect(hasSchedule(problem, below, stepsOf(schedule) + 2), problem.name).toBe(false);
    }
  });
});

describe('solve', () => {
  const refusal = async (problem: Problem, method?: string): Promise<string> => {
    const error = await run(problem, method).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TaktError);
    return `${error.message} | ${error.remedy}`;
  };

  test('names what stands in the way of an interval, and the least one', async () => {
    expect(await refusal(problemOf('load load load', [], { units: { port: 1 }, ii: 2 }))).toMatch(
      /load0, load1, load2\) share 1 of port; the least possible is 3 \| Use --ii 3/,
    );
    expect(await refusal({ ...crowded, ii: 2 })).toMatch(
      /recurrence through mul0 -> load\d takes 3 steps.*least possible is 4/,
    );
    expect(await refusal({ ...crowded, ii: 3 })).toMatch(/cannot be scheduled.*least possible is 4/);
    expect(await refusal({ ...crowded, ii: 3 }, 'modulo-sdc')).toMatch('modulo-sdc found no schedule');
  });

  test('gives the nearest number of steps', async () => {
    expect(await refusal(problemOf('mul mul', [], { units: { mul: 1 }, steps: 3 }))).toMatch('Use --steps 4');
    expect(await refusal({ ...crowded, steps: 3 })).toMatch('Use --steps 4');
  });

  test('takes a longer interval to meet a deadline', async () => {
    const problem = problemOf('load mul load', [[0, 1], [1, 2]], { units: { port: 1 }, ii: 'min' }); // prettier-ignore
    problem.edges[1].delay = 1;
    expect(await run(problem)).toMatchObject({ ii: 2, start: [0, 1, 5] });
    expect(await run({ ...problem, steps: 5 })).toMatchObject({ ii: 3, start: [0, 1, 4], optimal: true });
  });

  test('refuses problems and methods that make no sense', async () => {
    expect(await refusal(problemOf('add add add', [[0, 1], [1, 2], [2, 1]]))).toMatch('add1 -> add2 -> add1'); // prettier-ignore
    expect(await refusal(problemOf('sqrt', []))).toMatch('no module of the library runs sqrt0');
    expect(await refusal(problemOf('mul', [], { units: { mult: 1 } }))).toMatch('no such module');
    expect(await refusal(problemOf('mul', [], { units: { mul: 0 } }))).toMatch('--units mul=1');
    expect(await refusal(crowded, 'list')).toMatch('list cannot pipeline');
    expect(await refusal(problemOf('mul', []), 'moovac')).toMatch('--ii min');
    await expect(run(crowded, 'magic')).rejects.toThrow(UsageError);
  });

  test('says when time ran out, and then claims no proof', async () => {
    expect(await run(crowded, 'auto', 0)).toMatchObject({
      ii: 4,
      optimal: false,
      lowerBound: 3,
      timedOut: true,
    });
    expect(await run(crowded, 'moovac', 0)).toMatchObject({
      method: expect.not.stringMatching('moovac'),
      ii: 4,
      optimal: false,
      timedOut: true,
    });
  });

  test('takes a problem without operations', async () => {
    expect(await run({ ...crowded, operations: [], edges: [] })).toMatchObject({ ii: 1, start: [] });
  });
});
