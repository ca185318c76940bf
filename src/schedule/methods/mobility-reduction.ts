import { leastBy, range, sum } from '../../support/collections.js';
import { intervalSearch } from '../interval-search.js';
import type { TimeBudget } from '../method.js';
import { compacted, type Candidate, type Placement } from '../modulo-problem.js';
import { limitOf } from '../problem.js';
import { Reservations } from '../reservations.js';
import { TimeFrames } from '../time-frames.js';

class Reduction {
  private readonly competing: number[];
  /** For each competing operation, the nearest ones after it on the same module. */
  private readonly successors = new Map<number, number[]>();

  constructor(
    private readonly candidate: Candidate,
    private readonly time: TimeBudget,
  ) {
    const { module, order, outOf } = candidate.precedence;
    this.competing = order.filter((index) => candidate.contenders.has(module[index]));
    for (const index of this.competing) {
      const reached = new Set([index]);
      const isAlike = (other: number): boolean => other !== index && module[other] === module[index];
      for (const from of reached) {
        if (!isAlike(from)) for (const { to, distance } of outOf[from]) if (distance === 0) reached.add(to);
      }
      this.successors.set(index, [...reached].filter(isAlike));
    }
  }

  /** How readily an operation gives way: its mobility, less the mean of the successors that it would push. */
  private leeway(frames: TimeFrames, index: number): number {
    const successors = this.successors.get(index)!;
    return (
      frames.mobility(index) - sum(successors, (next) => frames.mobility(next)) / (successors.length || 1)
    );
  }

  /**
   * The paper's test of whether the units suffice: every operation takes the first step of its frame, and where a
   * slot is overfull, the one with the most leeway moves on a step. It uses the frames up.
   */
  assign(frames: TimeFrames): Placement | undefined {
    const { problem, precedence, ii } = this.candidate;
    const table = new Reservations(problem, ii);
    const seats = new Map<number, { step: number; instance: number }>();
    const waiting = new Set(this.competing);
    for (let turn = 1; waiting.size > 0; turn++) {
      if (turn % 256 === 0 && this.time.isSpent()) return undefined;
      const index = leastBy(waiting, (one) => frames.first[one])!;
      const [module, step] = [precedence.module[index], frames.first[index]];
      const instance = table.freeInstance(index, module, step);
      if (instance !== undefined) {
        table.reserve(index, module, instance, step);
        seats.set(index, { step, instance });
        waiting.delete(index);
        continue;
      }
      const rivals = range(limitOf(problem, module)).flatMap((one) => table.rivals(index, module, one, step));
      const movable = [index, ...rivals].filter((one) => frames.mobility(one) > 0);
      const yielding = leastBy(movable, (one) => -this.leeway(frames, one));
      if (yielding === undefined) return undefined;
      for (const moved of frames.notBefore(yielding, frames.first[yielding] + 1)) {
        const seat = seats.get(moved);
        if (!seat) continue;
        table.release(moved, precedence.module[moved], seat.instance, seat.step);
        seats.delete(moved);
        waiting.add(moved);
      }
    }
    const instance: number[] = [];
    for (const [index, seat] of seats) instance[index] = seat.instance;
    return { start: frames.first, instance };
  }

  /**
   * Tries each operation at both ends of its frame and drops an end that fails the test. A test that passes has
   * built a schedule within the frames, so the reduction can end there.
   */
  reduce(frames: TimeFrames): Placement | undefined {
    if (this.competing.length === 0) return this.assign(frames);
    for (;;) {
      for (const index of this.competing) {
        for (const end of ['first', 'last'] as const) {
          const placement = this.assign(frames.pinned(index, frames[end][index]));
          if (placement || frames.mobility(index) === 0 || this.time.isSpent()) return placement;
          if (end === 'first') frames.notBefore(index, frames.first[index] + 1);
          else frames.notAfter(index, frames.last[index] - 1);
        }
      }
    }
  }
}

function placeByReduction(candidate: Candidate, time: TimeBudget): Placement | undefined {
  const { problem, precedence, ii, leastSteps } = candidate;
  const reduction = new Reduction(candidate, time);
  const framesFor = (steps: number): TimeFrames => TimeFrames.within(precedence, ii, steps);
  const mostSteps = Math.min(problem.steps ?? Infinity, 2 * (leastSteps + ii));
  // One test with wide frames gives an answer to fall back on when time runs out.
  const wide = reduction.assign(framesFor(mostSteps));
  const fallback = wide && compacted(candidate, wide);
  const tooMany = fallback ? precedence.length(fallback.start) : mostSteps + 1;
  for (let steps = leastSteps; steps < tooMany && !time.isSpent(); steps++) {
    const placement = reduction.reduce(framesFor(steps));
    if (placement) return compacted(candidate, placement);
  }
  return fallback;
}

/**
 * Gradual mobility reduction (Yoo, Oh, Lee and Park): time frames lose the ends at which the units do not suffice,
 * and an empty frame adds a step. It aims at few steps at the least interval, and is not exact, because its test
 * can refuse a step that would have worked. It fails at an interval when twice the least length and two intervals
 * are not enough, or time runs out.
 */
export const mobilityReduction = intervalSearch('mobility-reduction', (candidate, { time }) => ({
  placement: placeByReduction(candidate, time),
  isProved: false,
}));
