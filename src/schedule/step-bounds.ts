import { greatest, groupBy, leastBy, sum } from '../support/collections.js';
import { concurrent } from './bounds.js';
import { leastSteps } from './methods/list.js';
import type { Counts, Direction, OneRun } from './one-run.js';
import type { Module } from './problem.js';

/** Above this many operations, bounding each by its own ancestors costs more than it is worth. */
const MOST_REFINED = 700;

/** What every schedule keeps to. */
export interface Margins {
  /** The steps before each operation starts. */
  before: number[];
  /** The steps after it has finished. */
  after: number[];
  /** A lower bound on the whole. */
  steps: number;
}

/** Operations that are confined to some limited modules, and of which no two can share an instance. */
interface Pool {
  members: number[];
  /** The least steps in which the modules finish one of them, two, and so on. */
  spans: number[];
}

function poolsOf(run: OneRun): Pool[] {
  const { options, problem } = run;
  const alike = groupBy(options, (modules) => modules.map(({ name }) => name).join('\n'));
  const sets = [...alike.values()].map(([modules]) => modules);
  // Operations of different kinds compete through the modules that run both.
  const widened = sets.map((set) => [
    ...new Set(sets.filter((other) => other.some((one) => set.includes(one))).flat()),
  ]);
  return [...sets, ...widened.filter((set, at) => set.length > sets[at].length)].flatMap((modules) => {
    if (modules.some((module) => run.limit(module) === Infinity)) return [];
    const confined = [...options.keys()].filter((index) =>
      options[index].every((one) => modules.includes(one)),
    );
    const members = concurrent(problem, confined);
    const rounds = modules.map((module) => ({ module, finish: module.latency }));
    const spans: number[] = [];
    while (spans.length < members.length) {
      const next = leastBy(rounds, ({ finish }) => finish)!;
      for (let count = Math.min(run.limit(next.module), members.length); count > 0; count--)
        spans.push(next.finish);
      next.finish += next.module.interval;
    }
    return [{ members, spans }];
  });
}

/** The members with at least some steps before and some after must all fit in between. */
function crowdedSteps(
  members: number[],
  spans: number[],
  before: number[],
  after: ArrayLike<number>,
): number {
  const latestFirst = members.toSorted((a, b) => before[b] - before[a]);
  const tails: number[] = [];
  let bound = 0;
  latestFirst.forEach((index, count) => {
    let at = count;
    for (; at > 0 && tails[at - 1] < after[index]; at--) tails[at] = tails[at - 1];
    tails[at] = after[index];
    if (before[latestFirst[count + 1]] === before[index]) return;
    for (let rank = 0; rank <= count; rank++)
      bound = Math.max(bound, before[index] + spans[rank] + tails[rank]);
  });
  return bound;
}

function heads(run: OneRun, direction: Direction, pools: Pool[]): number[] {
  const head = run.options.map(() => 0);
  for (const index of run.order[direction]) {
    const links = run.behind[direction][index];
    head[index] = greatest(links, ({ other, delay }) => head[other] + run.options[other][0].latency + delay);
    if (pools.length === 0 || links.length < 2) continue;
    const gaps = run.gapsBehind(direction, index);
    for (const { members, spans } of pools) {
      const ancestors = members.filter((member) => gaps[member] > -Infinity);
      head[index] = Math.max(head[index], crowdedSteps(ancestors, spans, head, gaps));
    }
  }
  return head;
}

/** From paths and from the work of the modules. If `refines`, each operation also waits for its ancestors' work. */
export function marginsOf(run: OneRun, refines: boolean): Margins {
  const pools = poolsOf(run);
  const inner = refines && run.options.length <= MOST_REFINED ? pools : [];
  const [before, after] = [heads(run, 'forward', inner), heads(run, 'backward', inner)];
  const path = greatest(
    before.keys(),
    (index) => before[index] + run.options[index][0].latency + after[index],
  );
  const steps = greatest(pools, ({ members, spans }) => crowdedSteps(members, spans, before, after), path);
  return { before, after, steps };
}

/** A bound found for a run, or a weaker one if that proves nothing about its problem. */
export function provedSteps(run: OneRun, bound: number): number {
  return run.isFaithful ? bound : leastSteps(run.problem);
}

/** For each module with an area, a number of instances below which the deadline is missed whatever the others are. */
export function leastCounts(run: OneRun, steps: number): Counts {
  const counts = new Map<Module, number>();
  for (const [module, users] of run.users) {
    if (module.area === 0) continue;
    let [low, high] = [0, Math.min(users.length, run.limit(module))];
    while (low < high) {
      const middle = (low + high) >> 1;
      const limited = run.limitedTo(new Map([[module, middle]]));
      if (limited && marginsOf(limited, false).steps <= steps) high = middle;
      else low = middle + 1;
    }
    counts.set(module, low);
  }
  return counts;
}

export function areaOfCounts(counts: Counts): number {
  return sum(counts, ([{ area }, count]) => area * count);
}

/** No schedule that meets the deadline has less area. */
export function areaBound(run: OneRun, steps: number): number {
  const dearest = greatest(run.options, (modules) => Math.min(...modules.map(({ area }) => area)));
  return Math.max(dearest, run.isFaithful ? areaOfCounts(leastCounts(run, steps)) : 0);
}
