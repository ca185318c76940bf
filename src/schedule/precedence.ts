import { greatest } from '../support/collections.js';
import { chainBreakers } from './chaining.js';
import { topologicalOrder, type Module, type Problem } from './problem.js';

/** start[to] + distance * interval >= start[from] + steps. */
export interface Arc {
  from: number;
  to: number;
  steps: number;
  distance: number;
}

/** A cycle of arcs: it allows no interval below steps / distance. */
export interface Recurrence {
  operations: number[];
  steps: number;
  distance: number;
}

/** The least gap between an arc's two starts. An interval of `Infinity` means no pipeline. */
export function gapOf({ steps, distance }: Arc, ii: number): number {
  return distance === 0 ? steps : steps - distance * ii;
}

/** A problem's edges and chaining rules, for one choice of modules, as a system of difference constraints. */
export class Precedence {
  readonly arcs: Arc[] = [];
  readonly into: Arc[][];
  readonly outOf: Arc[][];
  /** Arcs of distance 0 run forward in it. */
  readonly order: number[];

  constructor(
    readonly problem: Problem,
    readonly module: Module[],
    breaksChains = true,
  ) {
    this.into = module.map(() => []);
    this.outOf = module.map(() => []);
    this.order = topologicalOrder(problem);
    const known = new Map<number, Arc>();
    for (const edges of [problem.edges, breaksChains ? chainBreakers(problem, module) : []]) {
      for (const { from, to, delay, distance } of edges) {
        const arc = { from, to, steps: module[from].latency + delay, distance };
        const key = (distance * module.length + from) * module.length + to;
        const twin = known.get(key);
        if (twin) twin.steps = Math.max(twin.steps, arc.steps);
        else {
          known.set(key, arc);
          this.arcs.push(arc);
          this.into[to].push(arc);
          this.outOf[from].push(arc);
        }
      }
    }
  }

  /** Raises `start` to the least solution above it, or finds a recurrence that is too long for the interval. */
  private settle(start: number[], ii: number): Recurrence | undefined {
    const cause: (Arc | undefined)[] = start.map(() => undefined);
    for (;;) {
      let changed = false;
      for (const index of this.order) {
        for (const arc of this.outOf[index]) {
          const need = start[index] + gapOf(arc, ii);
          if (need <= start[arc.to]) continue;
          start[arc.to] = need;
          cause[arc.to] = arc;
          changed ||= arc.distance > 0;
        }
      }
      if (!changed) return undefined;
      const cycle = cycleAmong(cause);
      if (cycle) return cycle;
    }
  }

  /** The earliest starts at or after `floor`; none if a recurrence does not fit the interval. */
  earliest(ii: number, floor?: number[]): number[] | undefined {
    const start = floor ? [...floor] : this.module.map(() => 0);
    return this.settle(start, ii) ? undefined : start;
  }

  /** The steps from each start to the end of the longest path. Every recurrence must fit the interval. */
  heights(ii: number): number[] {
    const height = this.module.map(({ latency }) => latency);
    const backwards = this.order.toReversed();
    for (let changed = true; changed;) {
      changed = false;
      for (const index of backwards) {
        for (const arc of this.into[index]) {
          const need = height[index] + gapOf(arc, ii);
          if (need <= height[arc.from]) continue;
          height[arc.from] = need;
          changed ||= arc.distance > 0;
        }
      }
    }
    return height;
  }

  /** The steps that an iteration with these starts takes. */
  length(start: number[]): number {
    return greatest(start.keys(), (index) => start[index] + this.module[index].latency);
  }

  /** The recurrence that needs the longest interval, if one needs more than `ii`. */
  worstRecurrence(ii: number): Recurrence | undefined {
    let worst: Recurrence | undefined;
    for (;;) {
      const found = this.settle(
        this.module.map(() => 0),
        worst ? Math.ceil(worst.steps / worst.distance) : ii,
      );
      if (!found) return worst;
      worst = found;
    }
  }

  /** For each operation, whether it lies on a cycle or between two. */
  recurrent(): boolean[] {
    const isLeft = this.module.map(() => true);
    for (const [behind, ahead, end] of [
      [this.into, this.outOf, 'to'],
      [this.outOf, this.into, 'from'],
    ] as const) {
      const waiting = behind.map((arcs) => arcs.filter(({ from, to }) => from !== to).length);
      const free = this.order.filter((index) => waiting[index] === 0);
      for (const index of free) {
        isLeft[index] = false;
        for (const arc of ahead[index])
          if (arc.from !== arc.to && --waiting[arc[end]] === 0) free.push(arc[end]);
      }
    }
    return isLeft;
  }
}

/** A cycle among the arcs that last raised each start has a positive gap. */
function cycleAmong(cause: (Arc | undefined)[]): Recurrence | undefined {
  const walk = new Int32Array(cause.length).fill(-1);
  for (const first of cause.keys()) {
    let at = first;
    while (walk[at] < 0 && cause[at]) {
      walk[at] = first;
      at = cause[at]!.from;
    }
    if (walk[at] !== first) continue;
    const cycle: Recurrence = { operations: [], steps: 0, distance: 0 };
    do {
      const arc = cause[at]!;
      cycle.operations.push(at);
      cycle.steps += arc.steps;
      cycle.distance += arc.distance;
      at = arc.from;
    } while (at !== cycle.operations[0]);
    const forward = cycle.operations.toReversed();
    const head = forward.findIndex((index) => cause[index]!.distance > 0);
    return { ...cycle, operations: [...forward.slice(head), ...forward.slice(0, head)] };
  }
  return undefined;
}
