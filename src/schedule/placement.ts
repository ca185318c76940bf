import { entry } from '../support/collections.js';
import { Heap } from './heap.js';
import { opposite, type Direction, type OneRun } from './one-run.js';
import { canJoin, type Plan } from './plan.js';
import { stepsOf, type Module } from './problem.js';

/** The use of one module's instances. */
class Occupancy {
  private readonly busy: number[] = [];
  private readonly teams = new Map<number, number[][]>();
  private readonly limit: number;

  constructor(
    private readonly run: OneRun,
    private readonly module: Module,
  ) {
    this.limit = run.isContended(module) ? run.limit(module) : Infinity;
  }

  private teamFor(index: number, step: number): number[] | undefined {
    if (this.teams.size === 0) return undefined;
    return this.teams.get(step)?.find((team) => canJoin(this.run.problem, index, team));
  }

  firstFree(index: number, from: number): number {
    const { busy, limit, module } = this;
    for (let step = from; ; step++) {
      let offset = 0;
      while (offset < module.interval && !(busy[step + offset] >= limit)) offset++;
      if (offset === module.interval || this.teamFor(index, step)) return step;
    }
  }

  /** Gives the leader of the team that the operation is then in. */
  take(index: number, step: number): number {
    if (this.limit === Infinity) return index;
    const team = this.teamFor(index, step);
    team?.push(index);
    if (team) return team[0];
    const end = step + this.module.interval;
    while (this.busy.length < end) this.busy.push(0);
    for (let at = step; at < end; at++) this.busy[at]++;
    if (this.run.problem.operations[index].guard) entry(this.teams, step, () => []).push([index]);
    return index;
  }
}

export interface Order {
  method: string;
  direction: Direction;
  /** Of the operations with nothing left behind them, the one with the least is placed next. */
  rank: ArrayLike<number>;
  /** Whether the steps are filled one after another, so that ranks only settle who must wait. */
  isStepwise?: boolean;
  /** Steps added to the finish on a module, for choosing among them. */
  handicap?(): number;
}

/**
 * Places one operation after another, each at the first step with a free instance, on the module where it finishes
 * first. Unlike list scheduling, which fills step after step, it can leave a unit idle for an urgent operation.
 */
export function placeSerially(run: OneRun, order: Order): Plan {
  const { method, direction, rank, isStepwise, handicap } = order;
  const ahead = run.behind[opposite(direction)];
  const tables = new Map([...run.users.keys()].map((module) => [module, new Occupancy(run, module)]));
  const waiting = run.behind[direction].map(({ length }) => length);
  const [start, leader] = [waiting.map(() => 0), waiting.map(() => 0)];
  const module = [...run.precedence.module];
  const ready = new Heap<number>((a, b) => (isStepwise && start[a] - start[b]) || rank[a] - rank[b] || a - b);
  waiting.forEach((count, index) => count === 0 && ready.push(index));
  for (let index = ready.pop(); index !== undefined; index = ready.pop()) {
    const [earliest, options] = [start[index], run.options[index]];
    let best = Infinity;
    for (const option of options) {
      const step = tables.get(option)!.firstFree(index, earliest);
      const finish = step + option.latency + (handicap && options.length > 1 ? handicap() : 0);
      if (finish > best || (finish === best && option.area >= module[index].area)) continue;
      best = finish;
      start[index] = step;
      module[index] = option;
    }
    if (isStepwise && start[index] > earliest) {
      ready.push(index);
      continue;
    }
    leader[index] = tables.get(module[index])!.take(index, start[index]);
    for (const { other, delay } of ahead[index]) {
      start[other] = Math.max(start[other], start[index] + module[index].latency + delay);
      if (--waiting[other] === 0) ready.push(other);
    }
  }
  if (run.chainsByChoice) return placeSerially(run.fixedTo(module), order);
  const steps = stepsOf({ start, module });
  const turned =
    direction === 'forward' ? start : start.map((step, index) => steps - step - module[index].latency);
  return { method, start: turned, module, leader, steps };
}

/** The ranks that keep a plan's order. */
export function ranksOf({ start, module }: Plan, direction: Direction): number[] {
  return direction === 'forward' ? start : start.map((step, index) => -step - module[index].latency);
}
