import { candidatesOf, limitOf, runsGroups, type Module, type Problem } from './problem.js';

/** The problem without the modules that an unlimited one can stand in for at no cost, which only widen a search. */
export function withoutOutdone(problem: Problem): Problem {
  const pools = [...new Set(candidatesOf(problem))];
  const units = { ...problem.units };
  const outdoes = (better: Module, worse: Module): boolean =>
    better !== worse &&
    !Object.hasOwn(units, better.name) &&
    better.latency === worse.latency &&
    (['area', 'interval', 'delayNs', 'outputNs'] as const).every(
      (key) => (better[key] ?? 0) <= (worse[key] ?? 0),
    ) &&
    pools.every((pool) => !pool.includes(worse) || pool.includes(better));
  const plain = [...new Set(pools.flat())].filter((module) => !runsGroups(module));
  for (const module of plain.toReversed())
    if (limitOf(problem, module) > 0 && plain.some((other) => outdoes(other, module))) units[module.name] = 0;
  return { ...problem, units };
}
