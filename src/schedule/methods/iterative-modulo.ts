import { greatest } from '../../support/collections.js';
import { Random } from '../../support/random.js';
import { capacityOf } from '../bounds.js';
import { fromZero, ModuloProblem, type Candidate, type Placement } from '../modulo-problem.js';
import { stepsOf, type Module, type Problem, type Schedule } from '../problem.js';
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

/** A pass that placed every operation. */
interface Success extends Placement {
  steps: number;
  priority: number[];
  pushedTo: Map<number, number>;
}

/** Greedy passes over the competing operations, each in the order of some priority. */
class Passes {
  private readonly random: Random;
  private readonly competing: number[];
  /** The modules that have room only if exclusive operations share. */
  private readonly overfull: Set<Module>;
  private readonly span: number;
  private count = 0;
  private work = 0;

  constructor(
    private readonly candidate: Candidate,
    private readonly effort: Effort,
  ) {
    const { problem, precedence, ii, height, contenders } = candidate;
    this.random = new Random(effort.seed);
    this.competing = precedence.order.filter((index) => contenders.has(precedence.module[index]));
    this.overfull = new Set(
      [...contenders.keys()].filter(
        (module) => contenders.get(module)!.length > capacityOf(problem, module, ii),
      ),
    );
    this.span = greatest(height, (steps) => steps, 1);
  }

  /** A schedule, or the operation that found no slot. Later passes make some choices by chance. */
  private run(priority: number[], floor = this.candidate.earliest): Success | number {
    const { candidate, competing, random } = this;
    const pass = this.count++;
    const search = new SlotSearch(candidate, floor);
    const stuck = competing
      .toSorted((a, b) => priority[b] - priority[a])
      .find((index) => {
        const isOverfull = this.overfull.has(candidate.precedence.module[index]);
        const prefersSharing = isOverfull && (pass < 2 ? pass === 1 : random.chance(0.8));
        const skips = pass > 8 && random.below(competing.length) === 0;
        return !search.place(index, prefersSharing, skips ? 1 + random.below(Math.min(candidate.ii, 3)) : 0);
      });
    this.work += search.work + floor.length + 8 * competing.length;
    if (stuck !== undefined) return stuck;
    const { instance, pushedTo } = search;
    const start = fromZero(search.start);
    return { start, instance, steps: candidate.precedence.length(start), priority, pushedTo };
  }

  /** Longest path ahead first. An operation that finds no slot goes earlier in the next pass. */
  find(): Success | undefined {
    const { precedence, height } = this.candidate;
    let priority = [...height];
    while (this.count < this.effort.passes && this.work < this.effort.work) {
      const outcome = this.run(priority);
      if (typeof outcome !== 'number') return outcome;
      if (this.count === 4) {
        // Other operations fit into any slot, so those on recurrences get the first pick.
        priority = precedence.recurrent().map((isOn, index) => height[index] + (isOn ? 2 * this.span : 0));
      } else {
        const toFront = greatest(this.competing, (index) => priority[index]) + 1 - priority[outcome];
        priority[outcome] += toFront * (this.random.chance(0.5) ? 1 : this.random.fraction());
      }
    }
    return undefined;
  }

  /** The same order again, with the operations that lost a whole stage starting late enough. */
  private withoutPushes({ priority, pushedTo }: Success): Success | number {
    const { precedence, ii, earliest } = this.candidate;
    const floor = earliest.map((step, index) => pushedTo.get(index) ?? step);
    return this.run(priority, precedence.earliest(ii, floor)!);
  }

  /** Counting the path behind as well lets the critical path choose its slots before anything else. */
  private throughPaths(weightBehind: number): number[] {
    const { height, earliest } = this.candidate;
    return height.map((ahead, index) => ahead + weightBehind * earliest[index]);
  }

  private varied(priority: number[]): number[] {
    const { random } = this;
    const noise = 1 + random.fraction() * Math.min(this.span / 2, this.candidate.ii);
    const base = random.chance(0.3) ? this.throughPaths(random.fraction()) : priority;
    return base.map((value) => value + noise * random.fraction());
  }

  /** Looks for fewer steps. While a deadline is missed, it also has the passes that `find` left over. */
  shorten(found: Success): Success {
    const { candidate, effort } = this;
    const [deadline, began] = [candidate.problem.steps ?? Infinity, this.count];
    let [best, isNew, variations] = [found, true, 0];
    const hasPassesLeft = (): boolean =>
      this.count < began + effort.polish || (best.steps > deadline && this.count < effort.passes);
    while (best.steps > candidate.leastSteps && hasPassesLeft() && this.work < effort.work) {
      const outcome: Success | number =
        isNew && best.pushedTo.size > 0
          ? this.withoutPushes(best)
          : this.run(variations++ === 0 ? this.throughPaths(1) : this.varied(best.priority));
      isNew = typeof outcome !== 'number' && outcome.steps < best.steps;
      if (typeof outcome !== 'number' && outcome.steps <= best.steps) best = outcome;
    }
    return best;
  }
}

export function placeIteratively(candidate: Candidate, effort: Effort): Placement | undefined {
  const passes = new Passes(candidate, effort);
  const found = passes.find();
  const best = found && passes.shorten(found);
  return best && best.steps <= (candidate.problem.steps ?? Infinity) ? best : undefined;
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
