import { greatest, range } from '../../support/collections.js';
import { Random } from '../../support/random.js';
import { concurrent } from '../bounds.js';
import { Heap } from '../heap.js';
import type { Method, Search } from '../method.js';
import { OneRun, opposite, type Direction } from '../one-run.js';
import { bindPlan, canJoin, planOfSchedule, rated, type Plan } from '../plan.js';
import { stepsOf, type Module } from '../problem.js';
import { marginsOf, provedSteps, type Margins } from '../step-bounds.js';
import { listSchedule } from './list.js';

const NAME = 'max-flow';
/** At one latency. */
const MOST_PERTURBATIONS = 10_000;
/** How often the walk follows the matching's failure, and not chance. */
const GUIDANCE = 0.9;

/** The k-th start on a module comes no sooner than the k-th request, nor before an instance is free; so from the end. */
function intervalSetBound(run: OneRun, { before, after }: Margins): number {
  return greatest(run.users, ([module, users]) => {
    if (run.options.some((modules) => modules.length > 1 && modules.includes(module))) return 0;
    const limit = run.limit(module);
    const [earliest, latest] = [before, after].map((margin) => {
      const requests = concurrent(run.problem, users)
        .map((index) => margin[index])
        .sort((a, b) => a - b);
      for (let rank = limit; rank < requests.length; rank++)
        requests[rank] = Math.max(requests[rank], requests[rank - limit] + module.interval);
      return requests;
    });
    return greatest(earliest.keys(), (rank) => earliest[rank] + module.latency + latest.at(-1 - rank)!);
  });
}

/** Frames of which no two overlap along an edge, so that any choice of starts within them keeps the dependences. */
class SubSpace {
  /** The steps that each frame leaves free before the operation starts (forward) and after it finishes (backward). */
  private readonly margin: Record<Direction, number[]>;
  private readonly least: Record<Direction, number[]>;
  private readonly latency: number[];

  /** The overlaps are cut where a longer plan, pressed into these steps, has its operations. */
  constructor(
    private readonly run: OneRun,
    private readonly steps: number,
    { before, after }: Margins,
    longer: Plan,
  ) {
    const latency = (this.latency = longer.module.map((module) => module.latency));
    const pressed = longer.start.map((step, index) => Math.min(step, steps - after[index] - latency[index]));
    this.least = { forward: before, backward: after };
    this.margin = { forward: pressed, backward: pressed.map((step, index) => steps - step - latency[index]) };
    for (const direction of ['forward', 'backward'] as const)
      for (const index of run.order[direction]) this.widen(direction, index);
  }

  first(index: number): number {
    return this.margin.forward[index];
  }

  last(index: number): number {
    return this.steps - this.margin.backward[index] - this.latency[index];
  }

  /** Takes the room that the frames behind an operation leave. */
  private widen(direction: Direction, index: number): void {
    const far = this.margin[opposite(direction)];
    this.margin[direction][index] = greatest(
      this.run.behind[direction][index],
      ({ other, delay }) => this.steps - far[other] + delay,
      this.least[direction][index],
    );
  }

  /** Lets an operation start a step sooner, as that direction counts. It pushes those behind it, and others follow. */
  expand(direction: Direction, index: number): boolean {
    const [near, far] = [this.margin[direction], this.margin[opposite(direction)]];
    if (near[index] <= this.least[direction][index]) return false;
    near[index]--;
    const [moved, pushed] = [[index], new Set<number>()];
    for (const at of moved) {
      for (const { other, delay } of this.run.behind[direction][at]) {
        const finish = near[at] - delay;
        if (this.steps - far[other] <= finish) continue;
        far[other] = this.steps - finish;
        pushed.add(other);
        if (near[other] + this.latency[other] <= finish) continue;
        near[other] = finish - this.latency[other];
        moved.push(other);
      }
    }
    for (const at of pushed)
      for (const { other } of this.run.behind[opposite(direction)][at]) this.widen(direction, other);
    return true;
  }
}

/**
 * Matches a module's operations with its starts. Frames are intervals, so the flow is greatest if each start takes
 * the waiting operation whose frame ends first. If one is left over, this gives the operations that crowd it.
 */
function match(
  run: OneRun,
  space: SubSpace,
  module: Module,
  users: number[],
  plan: Plan,
): number[] | undefined {
  const { problem } = run;
  const limit = run.limit(module);
  users.sort((a, b) => space.first(a) - space.first(b));
  const waiting = new Heap<number>((a, b) => space.last(a) - space.last(b) || a - b);
  const teams: number[][] = [];
  const startOf = (rank: number): number => plan.start[teams[rank][0]];
  for (let [released, step] = [0, 0]; released < users.length || waiting.peek() !== undefined;) {
    if (teams.length >= limit) step = Math.max(step, startOf(teams.length - limit) + module.interval);
    if (waiting.peek() === undefined) step = Math.max(step, space.first(users[released]));
    while (released < users.length && space.first(users[released]) <= step) waiting.push(users[released++]);
    const index = waiting.pop()!;
    const [first, last] = [space.first(index), space.last(index)];
    let from = teams.length;
    if (problem.operations[index].guard || step > last)
      while (from > 0 && startOf(from - 1) + module.interval > first) from--;
    const team = teams
      .slice(from)
      .find(
        (members) =>
          plan.start[members[0]] >= first &&
          plan.start[members[0]] <= last &&
          canJoin(problem, index, members),
      );
    if (!team && step > last) return [index, ...teams.slice(from).flat()];
    [plan.start[index], plan.leader[index]] = team ? [plan.start[team[0]], team[0]] : [step, index];
    if (team) team.push(index);
    else teams.push([index]);
  }
  return undefined;
}

/** Walks from one sub-space to the next until one holds a plan of so many steps. */
function walk(
  run: OneRun,
  margins: Margins,
  longer: Plan,
  random: Random,
  { time }: Search,
): Plan | undefined {
  const space = new SubSpace(run, longer.steps - 1, margins, longer);
  const contended = [...run.users].filter(([module]) => run.isContended(module));
  const all = range(longer.start.length);
  const plan = { ...longer, method: NAME, start: [...longer.start], leader: [...all] };
  for (let count = 0; count <= MOST_PERTURBATIONS && !time.isSpent(); count++) {
    let crowd: number[] | undefined;
    for (const at of contended.keys()) {
      const [module, users] = contended[(at + count) % contended.length];
      crowd ??= match(run, space, module, users, plan);
    }
    if (!crowd) {
      for (const index of all)
        if (!run.isContended(plan.module[index])) plan.start[index] = space.first(index);
      return { ...plan, steps: stepsOf(plan) };
    }
    const index = random.pick(random.chance(GUIDANCE) ? crowd : all);
    const direction = random.chance(0.5) ? 'forward' : 'backward';
    if (!space.expand(direction, index)) space.expand(opposite(direction), index);
  }
  return undefined;
}

/** Ge, Chen and Yoshimura: from the list schedule down to the lower bound, one step at a time. */
export const maxFlow: Method = {
  name: NAME,
  supports: ['limits'],
  async run(problem, search) {
    const free = new OneRun(problem);
    const loosest = marginsOf(free, false);
    const bound = Math.max(loosest.steps, intervalSetBound(free, loosest));
    let best = { ...planOfSchedule(listSchedule(problem)), method: NAME };
    const run = free.fixedTo(best.module);
    const margins = marginsOf(run, false);
    const random = new Random(search.seed);
    while (best.steps > Math.max(bound, margins.steps) && run.isFaithful) {
      const shorter = walk(run, margins, best, random, search);
      if (!shorter) break;
      best = shorter;
    }
    if (best.steps > (problem.steps ?? Infinity)) return undefined;
    return rated(bindPlan(best), best.steps, provedSteps(free, bound));
  },
};
