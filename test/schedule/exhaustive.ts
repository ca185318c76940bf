import { candidatesOf, limitOf, type Problem } from '../../src/schedule/problem.js';
import { Reservations } from '../../src/schedule/reservations.js';
import { scheduleFaults } from '../../src/schedule/verify.js';

/** Whether any modules, starts and instances pass the verifier. It shares no bounds or chain breakers with the methods. */
export function hasSchedule(base: Problem, ii: number, steps: number): boolean {
  const problem = { ...base, ii, steps };
  const candidates = candidatesOf(problem);
  const table = new Reservations(problem, ii);
  const schedule = {
    method: 'exhaustive',
    start: [],
    module: [],
    instance: [],
    ii,
    optimal: false,
    lowerBound: 0,
  };
  const { start, module, instance } = schedule as Parameters<typeof scheduleFaults>[1];
  const extend = (index: number): boolean => {
    if (index === candidates.length)
      return start.includes(0) && scheduleFaults(problem, schedule).length === 0;
    const decided = problem.edges.filter(({ from, to }) => Math.max(from, to) === index);
    for (module[index] of candidates[index].filter(({ interval }) => interval <= ii)) {
      const limit = limitOf(problem, module[index]);
      for (start[index] = 0; start[index] + module[index].latency <= steps; start[index]++) {
        if (
          decided.some(
            ({ from, to, delay, distance }) =>
              start[to] + distance * ii < start[from] + module[from].latency + delay,
          )
        )
          continue;
        for (const one of limit === Infinity ? [index] : Array(limit).keys()) {
          if (table.rivals(index, module[index], one, start[index]).length > 0) continue;
          table.reserve(index, module[index], (instance[index] = one), start[index]);
          if (extend(index + 1)) return true;
          table.release(index, module[index], one, start[index]);
        }
      }
    }
    return false;
  };
  return extend(0);
}
