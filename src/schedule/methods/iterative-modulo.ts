import { greatest } from '../../support/collections.js';
import { Random } from '../../support/random.js';
import { capacityOf } from '../bounds.js';
import { fromZero, ModuloProblem, type Candidate, type Placement } from '../modulo-problem.js';
import { stepsOf, type Problem, type Schedule } from '../problem.js';
import { SlotSearch } from '../slot-search.js';
import { scheduleFaults } from '../verify.js';

export const iterativeModuloName = 'iterative-modulo';

/** How long to go on at one interval. The search ends at whichever limit comes first. */
export interface Effort {
  /** Passes to find a schedule. */
  passes: number;
  /** Passes to shorten it. */
  polish: number;
  /** As `SlotSearch` counts it. */
  work: number;
  seed: number;
}

const QUICK: Effort = { passes: 60, polish: 12, work: 1_500_000, seed: 1 };

/**
 * Greedy passes over the competing operations, longest path ahead first. An operation that finds no slot goes
 * earlier in the next pass. Once a pass succeeds, variations of it look for fewer steps.
 */
export function placeIteratively(candidate: Candidate, effort: Effort): Placement | undefined {
  const { problem, precedence, ii, earliest, height, contenders, leastSteps } = candidate;
  const random = new Random(effort.seed);
  const competing = precedence.order.filter((index) => contenders.has(precedence.module[index]));
  const isOverfull = (index: number): boolean => {
    const module = precedence.module[index];
    return contenders.get(module)!.length > capacityOf(problem, module, ii);
  };
  const isRecurrent = precedence.recurrent();
  const span = greatest(height, (steps) => steps, 1);
  let priority = [...height];
  let floor = earliest;
  let hasTriedCritical = false;
  let best: { placement: Placement; steps: number; priority: number[] } | undefined;
  let [work, passesLeft] = [0, effort.passes];
  for (let pass = 0; passesLeft-- > 0 && work < effort.work; pass++) {
    const search = new SlotSearch(candidate, floor);
    const stuck = competing
      .toSorted((a, b) => priority[b] - priority[a])
      .find((index) => {
        const prefersSharing = isOverfull(index) && (pass < 2 ? pass === 1 : random.chance(0.8));
        const skips = pass > 8 && random.below(competing.length) === 0;
        return !search.place(index, prefersSharing, skips ? 1 + random.below(Math.min(ii, 3)) : 0);
      });
    work += search.work + earliest.length + 8 * competing.length;
    floor = earliest;
    if (stuck === undefined) {
      const start = fromZero(search.start);
      const steps = precedence.length(start);
      const isFirstInTime =
        steps <= (problem.steps ?? Infinity) && !(best && best.steps <= (problem.steps ?? Infinity));
      if (isFirstInTime) passesLeft = effort.polish;
      const isBetter = !best || steps < best.steps;
      if (steps <= (best?.steps ?? Infinity))
        best = { placement: { start, instance: search.instance }, steps, priority };
      if (steps <= leastSteps) break;
      if (isBetter && search.pushedTo.size > 0) {
        // The same order again, with the operations that lost a whole stage starting late enough.
        floor = precedence.earliest(
          ii,
          earliest.map((step, index) => search.pushedTo.get(index) ?? step),
        )!;
        continue;
      }
    }
    if (best) {
      // Counting the path behind as well lets the critical path choose its slots before anything else.
      const behind = hasTriedCritical ? random.fraction() : 1;
      const isFresh = !hasTriedCritical || random.chance(0.3);
      const noise = hasTriedCritical ? 1 + random.fraction() * Math.min(span / 2, ii) : 0;
      const base = isFresh ? height.map((value, index) => value + behind * earliest[index]) : best.priority;
      priority = base.map((value) => value + noise * random.fraction());
      hasTriedCritical = true;
    } else if (pass === 3) {
      // Other operations fit into any slot, so those on recurrences get the first pick.
      priority = height.map((value, index) => value + (isRecurrent[index] ? 2 * span : 0));
    } else {
      const top = greatest(competing, (index) => priority[index]);
      priority[stuck!] += (top + 1 - priority[stuck!]) * (random.chance(0.5) ? 1 : random.fraction());
    }
  }
  return best && best.steps <= (problem.steps ?? Infinity) ? best.placement : undefined;
}

/**
 * A fast modulo scheduler. It aims at the least interval (or takes the problem's) and then at few steps. It is
 * deterministic and not exact. It fails only under a given interval, a deadline or `maxIi`.
 */
export function iterativeModulo(problem: Problem, options: { maxIi?: number } = {}): Schedule | undefined {
  return quickSchedule(new ModuloProblem(problem), options.maxIi);
}

/** `iterativeModulo`, for methods that go on from its answer. */
export function quickSchedule(modulo: ModuloProblem, maxIi = Infinity): Schedule | undefined {
  const { problem, bound } = modulo;
  const attempt = (ii: number): Schedule | undefined => {
    const candidate = modulo.at(ii);
    const placement = candidate && placeIteratively(candidate, QUICK);
    return placement && modulo.schedule(iterativeModuloName, candidate, placement);
  };
  const least = typeof problem.ii === 'number' ? problem.ii : bound.ii;
  if (least > maxIi || least < bound.ii) return undefined;
  const atOnce = attempt(least);
  if (atOnce) return atOnce;

  const plain = modulo.withoutOverlap();
  if (typeof problem.ii === 'number') return scheduleFaults(problem, plain).length === 0 ? plain : undefined;
  // Strides grow until an interval works, and then the gap is halved.
  let best = plain.ii! <= maxIi && stepsOf(plain) <= (problem.steps ?? Infinity) ? plain : undefined;
  let [failed, above] = [least, best ? plain.ii! : Math.min(maxIi, plain.ii!) + 1];
  for (let tries = 0; failed + 1 < above; tries++) {
    const stride = Math.max(1, Math.floor(least / 64)) * 2 ** Math.max(0, tries - 3);
    const ii = Math.min(failed + stride, (failed + above) >> 1);
    const schedule = attempt(ii);
    if (schedule) [best, above] = [schedule, ii];
    else failed = ii;
  }
  return best;
}
