import { leastArea } from '../least-area.js';
import { shortestPlan } from '../least-steps.js';
import type { Method, Outcome, Search } from '../method.js';
import { OneRun } from '../one-run.js';
import { bindPlan, rated } from '../plan.js';
import type { Problem } from '../problem.js';
import { areaByLimits } from '../questions.js';
import { racePipeline } from './race.js';

/** The solver overruns its time a little, and the limit is for the whole answer. */
const SEARCH_PART = 0.85;

async function solveOneRun(problem: Problem, usesHeuristic: boolean, whole: Search): Promise<Outcome> {
  const search = { ...whole, time: whole.time.share(SEARCH_PART) };
  if (search.objective === 'area') return leastArea(problem, usesHeuristic, search);
  const { plan, bound } = await shortestPlan(new OneRun(problem), { usesHeuristic }, search);
  if (plan.steps <= (problem.steps ?? Infinity)) return rated(bindPlan(plan), plan.steps, bound);
  return bound > problem.steps! ? 'infeasible' : undefined;
}

/** Bounds, heuristics, and then exact search while time remains. */
export const auto: Method = {
  name: 'auto',
  supports: ['limits', 'deadline', 'module-choice', 'pipeline'],
  run(problem, search) {
    if (problem.ii === undefined) return solveOneRun(problem, true, search);
    return search.objective === 'area'
      ? areaByLimits(racePipeline, problem, search)
      : racePipeline(problem, search);
  },
};

/** The time-indexed ILP alone. A greedy schedule bounds it, and is the answer under its own name if time runs out. */
export const ilp: Method = {
  name: 'ilp',
  supports: ['limits', 'deadline', 'module-choice'],
  async run(problem, search) {
    const outcome = await solveOneRun(problem, false, search);
    return typeof outcome === 'object' && outcome.optimal ? { ...outcome, method: 'ilp' } : outcome;
  },
};
