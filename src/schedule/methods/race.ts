import { setImmediate as breathe } from 'node:timers/promises';
import { isOvercrowded } from '../crowding.js';
import type { Distance } from '../distances.js';
import type { Method, Search } from '../method.js';
import { solveInterval, type Formulation } from '../modulo-ilp.js';
import { ModuloProblem, type Attempt, type Candidate, type Placement } from '../modulo-problem.js';
import type { Problem } from '../problem.js';
import { eichenberger, slotFormulation } from './eichenberger.js';
import { iterativeModuloName, placeIteratively, quickSchedule } from './iterative-modulo.js';
import { moovac, overlapFormulation } from './moovac.js';

/** The heuristic's restarts at one interval; each is some tens of milliseconds at most. */
const ROUNDS = 24;
const ROUND = { passes: 300, polish: 150, work: 2_000_000 };

interface Answer {
  method: string;
  candidate: Candidate;
  placement: Placement;
}

function stepsOfAnswer({ candidate, placement }: Answer): number {
  return candidate.precedence.length(placement.start);
}

/** The slot formulation is the tighter one, and the better unless a long interval makes it much the larger. */
function formulationFor(candidate: Candidate, distances: Distance[]): Formulation {
  const [slots, overlaps] = [slotFormulation, overlapFormulation].map((one) =>
    one.size(candidate, distances),
  );
  return slots > Math.max(30_000, 2 * overlaps) ? overlapFormulation : slotFormulation;
}

async function exactly(
  candidate: Candidate,
  goal: Parameters<typeof solveInterval>[2],
  search: Search,
): Promise<Attempt & { method: string }> {
  let method = eichenberger.name;
  const choose = (distances: Distance[]): Formulation => {
    const formulation = formulationFor(candidate, distances);
    if (formulation === overlapFormulation) method = moovac.name;
    return formulation;
  };
  const attempt = await solveInterval(candidate, choose, goal, search);
  return { ...attempt, method };
}

/**
 * Decides one interval: the heuristic restarts here while the ILP runs in its worker. The solver's schedule counts
 * only once the heuristic has had all its rounds, so that the answer does not depend on which was quicker.
 */
async function race(candidate: Candidate, search: Search): Promise<Attempt & { method: string }> {
  if (isOvercrowded(candidate)) return { isProved: true, method: iterativeModuloName };
  const cancel = new AbortController();
  let isRuledOut = false;
  const exact = exactly(candidate, { wants: 'any', signal: cancel.signal }, search);
  exact.then(
    ({ placement, isProved }) => (isRuledOut = isProved && !placement),
    () => (isRuledOut = true),
  );
  for (let round = 1; round <= ROUNDS; round++) {
    await breathe();
    if (isRuledOut || search.time.isSpent()) break;
    const placement = placeIteratively(candidate, {
      ...ROUND,
      polish: 12,
      seed: search.seed * ROUNDS + round,
    });
    if (!placement) continue;
    cancel.abort();
    await exact;
    return { placement, isProved: false, method: iterativeModuloName };
  }
  return exact;
}

/** Fewer steps at the same interval: by restarts, and then by an ILP that looks only for something shorter still. */
async function shorten(found: Answer, search: Search): Promise<{ best: Answer; isProved: boolean }> {
  const { candidate } = found;
  let best = found;
  for (let round = 1; round <= ROUNDS / 2; round++) {
    if (stepsOfAnswer(best) === candidate.leastSteps || search.time.isSpent()) break;
    const placement = placeIteratively(candidate, { ...ROUND, seed: -(search.seed * ROUNDS + round) });
    const other = placement && { method: iterativeModuloName, candidate, placement };
    if (other && stepsOfAnswer(other) < stepsOfAnswer(best)) best = other;
  }
  const { placement, isProved, method } = await exactly(
    candidate,
    { wants: 'shortest', mostSteps: stepsOfAnswer(best) - 1 },
    search,
  );
  return { best: placement ? { method, candidate, placement } : best, isProved };
}

/**
 * The fast heuristic's answer if it meets the bound; otherwise each lower interval is raced. It minimises the
 * interval and then the steps. Given time, it is exact for one choice of modules. It fails only under a given
 * interval or a deadline.
 */
export async function racePipeline(problem: Problem, { time, seed }: Search): ReturnType<Method['run']> {
  const modulo = new ModuloProblem(problem);
  const quick = quickSchedule(modulo);
  const candidateOfQuick = quick && modulo.at(quick.ii!);
  let best: Answer | undefined;
  if (candidateOfQuick?.precedence.module.every((module, index) => module === quick!.module[index]))
    best = { method: quick!.method, candidate: candidateOfQuick, placement: quick! };

  // Downwards, so that whenever time runs out, the work so far has given a better schedule.
  const [least, most] = quick
    ? [modulo.intervals(quick)[0], quick.ii! - 1]
    : modulo.intervals(modulo.withoutOverlap());
  let lowestOpen = most + 1;
  for (let ii = most; ii >= least; ii--) {
    if (time.isSpent()) {
      lowestOpen = least;
      break;
    }
    const candidate = modulo.at(ii);
    const share = ii === least && !quick && !best ? 1 : 0.7;
    const attempt = candidate && (await race(candidate, { time: time.share(share), seed }));
    if (attempt?.placement)
      best = { method: attempt.method, candidate: candidate!, placement: attempt.placement };
    if (!modulo.isComplete || (attempt && (attempt.placement || !attempt.isProved))) lowestOpen = ii;
  }
  if (!best) return quick ?? (lowestOpen > most ? 'infeasible' : undefined);
  const shortest = await shorten(best, { time, seed });
  const { method, candidate, placement } = shortest.best;
  return modulo.schedule(method, candidate, placement, { ii: lowestOpen, steps: shortest.isProved });
}
