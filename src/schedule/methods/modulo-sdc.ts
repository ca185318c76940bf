import { leastBy, range } from '../../support/collections.js';
import { intervalSearch } from '../interval-search.js';
import type { TimeBudget } from '../method.js';
import { compacted, type Candidate, type Placement } from '../modulo-problem.js';
import { limitOf } from '../problem.js';
import { Reservations } from '../reservations.js';

/** With a count as well as the time limit, an interval that has no schedule ends the same way on every machine. */
const BACKTRACKS_PER_OPERATION = 100;

/**
 * The system of difference constraints, with some operations fixed. Its least solution is what the linear program
 * for the least sum of starts gives, and longest paths find it without a solver.
 */
class System {
  readonly fixed = new Map<number, { step: number; instance: number }>();
  start: number[];
  private readonly table: Reservations;

  constructor(private readonly candidate: Candidate) {
    this.start = candidate.earliest;
    this.table = new Reservations(candidate.problem, candidate.ii);
  }

  private leastWith(index: number, step: number): number[] {
    const { precedence, ii } = this.candidate;
    return precedence.earliest(ii, this.start.with(index, step))!;
  }

  private displacedBy(start: number[]): number[] {
    return [...this.fixed].filter(([other, { step }]) => start[other] > step).map(([other]) => other);
  }

  private fix(index: number, step: number, instance: number): void {
    this.fixed.set(index, { step, instance });
    this.table.reserve(index, this.candidate.precedence.module[index], instance, step);
  }

  private evict(indices: number[]): void {
    const { precedence, ii, earliest } = this.candidate;
    for (const index of indices) {
      const { step, instance } = this.fixed.get(index)!;
      this.table.release(index, precedence.module[index], instance, step);
      this.fixed.delete(index);
    }
    this.start = precedence.earliest(
      ii,
      earliest.map((step, index) => this.fixed.get(index)?.step ?? step),
    )!;
  }

  /** Fixes an operation at its first step with a free instance, unless the system has no solution then. */
  place(index: number): boolean {
    const { precedence, ii } = this.candidate;
    for (let step = this.start[index]; step < this.start[index] + ii; step++) {
      const instance = this.table.freeInstance(index, precedence.module[index], step);
      if (instance === undefined) continue;
      const start = this.leastWith(index, step);
      if (this.displacedBy(start).length > 0) return false;
      this.start = start;
      this.fix(index, step, instance);
      return true;
    }
    return false;
  }

  /** Fixes an operation at a step, and evicts those that hold its instance or would start too soon after it. */
  force(index: number, step: number): void {
    const { problem, precedence } = this.candidate;
    const module = precedence.module[index];
    const rivalsOn = (instance: number): number[] => this.table.rivals(index, module, instance, step);
    const instance = leastBy(range(limitOf(problem, module)), (one) => rivalsOn(one).length)!;
    const evicted = new Set([...rivalsOn(instance), ...this.displacedBy(this.leastWith(index, step))]);
    this.fix(index, step, instance);
    this.evict([...evicted]);
  }
}

function placeWithBacktracking(candidate: Candidate, time: TimeBudget): Placement | undefined {
  const { problem, precedence, height, contenders } = candidate;
  const queue = precedence.order
    .filter((index) => contenders.has(precedence.module[index]))
    .sort((a, b) => height[b] - height[a]);
  const system = new System(candidate);
  const previous = new Map<number, number>();
  let backtracks = BACKTRACKS_PER_OPERATION * queue.length;
  while (system.fixed.size < queue.length) {
    const index = queue.find((waiting) => !system.fixed.has(waiting))!;
    if (!system.place(index)) {
      if (backtracks-- === 0 || time.isSpent()) return undefined;
      // Never the same step twice, or two operations would evict each other for ever.
      system.force(index, Math.max(system.start[index], (previous.get(index) ?? -1) + 1));
    }
    previous.set(index, system.start[index]);
  }
  const instance: number[] = [];
  for (const [index, place] of system.fixed) instance[index] = place.instance;
  // Backtracking drifts to later steps, and leaves the operations that do not compete behind.
  const { start } = compacted(candidate, { start: system.start, instance });
  return precedence.length(start) <= (problem.steps ?? Infinity) ? { start, instance } : undefined;
}

/**
 * Modulo SDC (Canis, Brown and Anderson): dependences and chaining are difference constraints, and limited
 * operations are fixed one by one, highest first, with backtracking. It aims at the least interval and is not exact.
 * It fails at an interval when its backtracking or its time runs out, and cannot tell that none would have done.
 */
export const moduloSdc = intervalSearch('modulo-sdc', (candidate, { time }) => ({
  placement: placeWithBacktracking(candidate, time),
  isProved: false,
}));
