import { greatest, leastBy, range, sum } from '../support/collections.js';
import { areaOf } from './area.js';
import { concurrent } from './bounds.js';
import type { Outcome } from './method.js';
import { OneRun } from './one-run.js';
import { placeSerially } from './placement.js';
import { bindPlan, planOf, rated } from './plan.js';
import { Precedence } from './precedence.js';
import { limitOf, type Module, type Problem, type Schedule } from './problem.js';
import { assignInstances } from './reservations.js';
import { areaBound } from './step-bounds.js';
import { TimeFrames } from './time-frames.js';

/** Another operation, and the least steps from the earlier start to the later. */
export interface Relative {
  other: number;
  gap: number;
}

/** What a method for a deadline starts from. Each operation is on its fastest module. */
export class Deadline {
  readonly steps: number;
  /** The modules of which it matters how many there are, with the price of an instance. */
  readonly prices = new Map<Module, number>();

  private constructor(
    readonly run: OneRun,
    readonly frames: TimeFrames,
    private readonly unfixed: OneRun,
  ) {
    const { problem, users } = run;
    this.steps = problem.steps!;
    // What has a limit but no area, such as a port, is as precious as anything.
    const dearest = greatest(users.keys(), ({ area }) => area) || 1;
    for (const module of users.keys())
      if (module.area > 0 || run.isContended(module)) this.prices.set(module, module.area || dearest);
  }

  /** None if a path is longer than the deadline, or a recurrence or a module's work than the interval. */
  static of(problem: Problem): Deadline | undefined {
    const unfixed = new OneRun(problem);
    const run = unfixed.fixedTo();
    const ii = typeof problem.ii === 'number' ? problem.ii : Infinity;
    const precedence = ii === Infinity ? run.precedence : new Precedence(problem, run.precedence.module);
    if (!precedence.earliest(ii) || precedence.module.some(({ interval }) => interval > ii)) return undefined;
    const frames = TimeFrames.under(precedence, problem.steps!, ii);
    return frames && new Deadline(run, frames, unfixed);
  }

  moduleOf(index: number): Module {
    return this.run.options[index][0];
  }

  /** Among operations on priced modules: the ancestors and descendants that are near enough to matter. */
  relatives(): { earlier: Relative[][]; later: Relative[][] } {
    const { run, frames } = this;
    const priced = [...this.prices.keys()].flatMap((module) => run.users.get(module)!);
    const [earlier, later]: Relative[][][] = [run.options.map(() => []), run.options.map(() => [])];
    for (const index of priced) {
      const gaps = run.gapsBehind('forward', index);
      for (const other of priced) {
        const { latency, interval } = this.moduleOf(other);
        const gap = gaps[other] + latency;
        if (gap === -Infinity || frames.last[other] + Math.max(gap, interval) <= frames.first[index])
          continue;
        earlier[index].push({ other, gap });
        later[other].push({ other: index, gap });
      }
    }
    return { earlier, later };
  }

  /**
   * Starts within the frames in one pass, for a problem too large for a method: the most pressing operation first,
   * each at its first step that is less busy than the average, or else at its least busy.
   */
  evenStarts(): number[] {
    const { run, steps } = this;
    const frames = this.frames.copy();
    const slots = typeof run.problem.ii === 'number' ? run.problem.ii : Infinity;
    const loads = new Map([...this.prices.keys()].map((module): [Module, number[]] => [module, []]));
    const priced = run.order.forward.filter((index) => loads.has(this.moduleOf(index)));
    for (const index of priced.sort((a, b) => frames.last[a] - frames.last[b])) {
      const module = this.moduleOf(index);
      const load = loads.get(module)!;
      const average = Math.floor(
        (run.users.get(module)!.length * module.interval) / Math.min(slots, steps + 1),
      );
      const occupied = (start: number): number[] =>
        range(module.interval).map((offset) => (start + offset) % slots);
      const starts = range(frames.mobility(index) + 1).map((offset) => frames.first[index] + offset);
      const start = leastBy(starts, (one) => greatest(occupied(one), (slot) => load[slot] ?? 0, average))!;
      for (const slot of occupied(start)) load[slot] = (load[slot] ?? 0) + 1;
      frames.notBefore(index, start);
      frames.notAfter(index, start);
    }
    return frames.first;
  }

  /** The answer with these starts. Where it is over a limit, operations move later, perhaps beyond the deadline. */
  answer(method: string, start: number[], instance?: number[]): Outcome {
    const { problem, precedence } = this.run;
    const { module } = precedence;
    if (typeof problem.ii === 'number') return this.pipeline(method, start, problem.ii);
    let schedule = instance
      ? { method, start, module, instance }
      : bindPlan(planOf(problem, method, start, module));
    if (schedule.instance.some((one, index) => one >= limitOf(problem, module[index])))
      schedule = bindPlan(placeSerially(this.run, { method, direction: 'forward', rank: start }));
    return rated(schedule, areaOf(schedule), areaBound(this.unfixed, this.steps));
  }

  private pipeline(method: string, start: number[], ii: number): Schedule | undefined {
    const { problem, precedence, users } = this.run;
    const instance = assignInstances(problem, start, precedence.module, ii);
    if (!instance) return undefined;
    const schedule = { method, start, module: precedence.module, instance, ii };
    const work = sum(
      users,
      ([{ area, interval }, all]) =>
        area * Math.ceil(concurrent(problem, all).length / Math.floor(ii / interval)),
    );
    return rated(schedule, areaOf(schedule), this.run === this.unfixed ? work : 0);
  }
}
