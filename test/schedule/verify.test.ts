import { describe, expect, test } from 'vitest';
import { chainBreakers } from '../../src/schedule/chaining.js';
import { listSchedule } from '../../src/schedule/methods/list.js';
import { candidatesOf, stepsOf, type Problem, type Schedule } from '../../src/schedule/problem.js';
import { scheduleFaults, verifySchedule } from '../../src/schedule/verify.js';
import { modules, problemOf, withBranch } from './problems.js';
import { randomProblem } from './random-problems.js';

function faults(problem: Problem, start: number[], rest: Partial<Schedule> = {}): string {
  const module = candidatesOf(problem).map(([fastest]) => fastest);
  const instance = start.map((_, index) => index);
  return scheduleFaults(problem, {
    method: 'test',
    start,
    module,
    instance,
    optimal: false,
    lowerBound: 0,
    ...rest,
  }).join('\n');
}

describe('the verifier', () => {
  const shared = { instance: [0, 0] };

  test('keeps edges, with their delays and distances', () => {
    expect(faults(problemOf('mul load', [[0, 1]]), [0, 2])).toBe('');
    expect(faults(problemOf('mul load', [[0, 1]]), [0, 1])).toBe('load1 starts too soon after mul0');
    expect(faults(problemOf('mul load', [[0, 1, 0, -1]]), [0, 1])).toBe('');
    const loop = problemOf('mul load', [[0, 1], [1, 0, 1]], { ii: 'min' }); // prettier-ignore
    expect(faults(loop, [0, 2], { ii: 3 })).toBe('');
    expect(faults(loop, [0, 2], { ii: 2 })).toBe('mul0 starts too soon after load1');
  });

  test('keeps an instance busy for its interval, round the end of the table too', () => {
    expect(faults(problemOf('mul mul', []), [0, 1], shared)).toMatch('at the same time');
    const loop = problemOf('mul mul', [], { ii: 'min' });
    expect(faults(loop, [0, 2], { ...shared, ii: 4 })).toBe('');
    expect(faults(loop, [0, 3], { ...shared, ii: 4 })).toMatch('at the same time');
    expect(faults(loop, [0, 0], { ii: 1 })).toMatch('longer than the interval');
  });

  test('lets exclusive operations share only within one iteration', () => {
    const loop = withBranch(problemOf('load load', [], { ii: 1 }));
    expect(faults(loop, [0, 0], { ...shared, ii: 1 })).toBe('');
    expect(faults(loop, [0, 1], { ...shared, ii: 1 })).toMatch('at the same time');
  });

  test('keeps the limits', () => {
    expect(faults(problemOf('load load', [], { units: { port: 1 } }), [0, 0])).toMatch('over the limit');
    expect(faults(problemOf('mul', [], { steps: 2 }), [1])).toMatch('takes 3 steps');
    expect(faults(problemOf('load', [], { ii: 2 }), [0], { ii: 3 })).toMatch('the interval is 3');
    expect(faults(problemOf('load', []), [0], { module: [modules[0]] })).toBe('add cannot run load0');
    expect(faults(problemOf('load', []), [-1])).toMatch('has no step');
  });

  test('refuses a chain that is too slow, or that loops through a shared unit', () => {
    const chain = problemOf('add add add', [[0, 1], [1, 2]]); // prettier-ignore
    expect(faults(chain, [0, 0, 1])).toBe('');
    expect(faults(chain, [0, 0, 0])).toMatch('add2 is chained');
    expect(faults({ ...chain, units: { add: 3 } }, [0, 0, 1])).toMatch('add1 is chained');
  });
});

test('chain breakers count the extra time on an edge from a register', () => {
  const problem = problemOf('load add add', [[0, 1], [1, 2]]); // prettier-ignore
  problem.edges[0].extraNs = 3;
  expect(faults(problem, [0, 1, 1])).toMatch('add2 is chained');
  expect(chainBreakers(problem, [modules[1], modules[0], modules[0]])).toMatchObject([
    { from: 0, to: 2, delay: 1 },
  ]);
});

describe('the list scheduler', () => {
  test('gives the unit to the longer path first', () => {
    const schedule = listSchedule(problemOf('load load mul', [[1, 2]], { units: { port: 1 } }));
    expect(schedule).toMatchObject({ start: [1, 0, 1], optimal: true });
  });

  test('chains as far as the clock allows, and shares between branches', () => {
    expect(listSchedule(problemOf('add add add', [[0, 1], [1, 2]])).start).toEqual([0, 0, 1]); // prettier-ignore
    expect(listSchedule(withBranch(problemOf('mul mul', [], { units: { mul: 1 } }))).start).toEqual([0, 0]);
  });

  test('passes the verifier and its own bound on random problems', () => {
    for (let seed = 0; seed < 200; seed++) {
      const problem = { ...randomProblem(seed, 1 + (seed % 40), { choice: seed % 3 === 0 }), ii: undefined };
      const schedule = listSchedule(problem);
      verifySchedule(problem, schedule);
      expect(stepsOf(schedule)).toBeGreaterThanOrEqual(schedule.lowerBound);
    }
  });
});
