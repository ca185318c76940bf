import { entry, greatest, groupBy } from '../../../support/collections.js';
import { Chaining, type Arrival } from '../../chaining.js';
import { groupFault, groupNs, isConvex } from '../../groups.js';
import {
  adjacency,
  candidatesOf,
  limitOf,
  runsGroups,
  topologicalOrder,
  type Adjacency,
  type Edge,
  type Module,
  type Problem,
} from '../../problem.js';

/** One way to run an operation, or a group of them. */
export interface Option {
  members: number[];
  module: Module;
}

const MOST_GROUPS = 600;
const MOST_CHAIN_LINKS = 200_000;

/** What the program may choose from, and what holds whatever it chooses. */
export class Options {
  readonly all: Option[];
  /** Those that hold each operation. */
  readonly of: Option[][];
  readonly graph: Adjacency;
  readonly edges: Edge[];
  /** Whether no group was left out for their number. */
  isComplete = true;
  private readonly order: number[];

  constructor(readonly problem: Problem) {
    this.graph = adjacency(problem);
    this.order = topologicalOrder(problem);
    this.edges = problem.edges.filter(({ distance }) => distance === 0);
    const singles = candidatesOf(problem).flatMap((modules, index) =>
      modules.map((module) => ({ members: [index], module })),
    );
    const grouping = problem.modules.filter((module) => runsGroups(module) && limitOf(problem, module) > 0);
    this.all = [...singles, ...grouping.flatMap((module) => this.groupsOn(module))];
    this.of = problem.operations.map(() => []);
    for (const option of this.all) for (const index of option.members) this.of[index].push(option);
  }

  /** Grows trees towards their inputs, and packs by one lane at a time. */
  private groupsOn(module: Module): Option[] {
    const { problem, graph } = this;
    const place: number[] = [];
    this.order.forEach((index, at) => (place[index] = at));
    const indices = [...problem.operations.keys()];
    const lanes = groupBy(indices, (index) => problem.operations[index].kind);
    const sets = new Map(indices.map((index) => [`${index}`, [index]]));
    const groups: Option[] = [];
    for (const members of sets.values()) {
      const feeders = module.pattern
        ? members.flatMap((index) => graph.into[index].map(({ from }) => from))
        : [];
      const beside = module.packs
        ? lanes.get(problem.operations[members[0]].kind)!.filter((index) => index > members.at(-1)!)
        : [];
      for (const index of [...feeders, ...beside].filter((other) => !members.includes(other))) {
        const larger = [...members, index].sort((a, b) => a - b);
        if (sets.has(larger.join()) || groupFault(problem, graph, larger, module)) continue;
        if (!isConvex(graph, place, larger)) continue;
        if (groups.length === MOST_GROUPS) this.isComplete = false;
        if (!this.isComplete) return groups;
        sets.set(larger.join(), larger);
        const breaksSpan = problem.spans?.some(
          ({ from, to, min = 0, max = 0 }) =>
            larger.includes(from) && larger.includes(to) && (min > 0 || max < 0),
        );
        if (!breaksSpan) groups.push({ members: larger, module });
      }
    }
    return groups;
  }

  /**
   * For each operation the least steps before its start, and from its start to the end, whatever is chosen; none if
   * the timing constraints contradict the edges or each other.
   */
  frames(): { head: number[]; tail: number[] } | undefined {
    const least = (options: Option[]): number =>
      -greatest(options, ({ module }) => -module.latency, -Infinity);
    const place = new Map(this.order.map((index, at) => [index, at]));
    const arcs = [
      ...this.edges.map(({ from, to, delay }) => {
        const isInner = this.of[from].some(({ members }) => members.includes(to));
        return { from, to, steps: isInner ? 0 : least(this.of[from]) + delay };
      }),
      ...spanArcs(this.problem),
    ].sort((a, b) => place.get(a.from)! - place.get(b.from)!);
    const [head, tail] = [this.of.map(() => 0), this.of.map(least)];
    for (let round = 0; round <= 2 * (this.problem.spans?.length ?? 0) + 2; round++) {
      let changed = false;
      const raise = (values: number[], index: number, value: number): void => {
        if (value > values[index]) [values[index], changed] = [value, true];
      };
      for (const { from, to, steps } of arcs) raise(head, to, head[from] + steps);
      for (const { from, to, steps } of arcs.toReversed()) raise(tail, from, tail[to] + steps);
      if (!changed) return { head, tail };
    }
    return undefined;
  }

  /**
   * The chains that the clock or the order of the modules forbids; none if they are too many. A link is left out where
   * there is no choice about it, as it then lies in the step of its neighbours.
   */
  illegalChains(): Option[][] | undefined {
    const { problem, graph } = this;
    const chaining = new Chaining(problem);
    const numbers = new Map(this.all.map((option, at) => [option, at]));
    const delays = new Map<Option, number>();
    const finishOf = (option: Option, inputs: { arrival: Arrival; edge: Edge }[]): Arrival | undefined => {
      const { members, module } = option;
      return chaining.finish(
        members[0],
        module,
        inputs,
        entry(delays, option, () => groupNs(problem, graph, members, module)),
      );
    };
    const isForced = ({ members: [index] }: Option): boolean =>
      this.of[index].length === 1 &&
      [...graph.into[index], ...graph.outOf[index]].every(({ delay }) => delay >= 0);
    const chains = new Map<string, Option[]>();
    const keyOf = (chain: Option[]): string => chain.map((option) => numbers.get(option)).join();
    let links = 0;
    for (const source of this.all) {
      const worst = new Map<string, Arrival[]>();
      const pending = [
        { last: source, chain: [source], arrival: chaining.result(source.module, finishOf(source, [])!) },
      ];
      for (const { last, chain, arrival } of pending) {
        for (const edge of last.members.flatMap((index) => graph.outOf[index])) {
          if (!edge.carriesValue || edge.distance > 0 || edge.delay > 0) continue;
          for (const next of this.of[edge.to]) {
            if (chain.some(({ members }) => members.some((index) => next.members.includes(index)))) continue;
            if (links++ > MOST_CHAIN_LINKS) return undefined;
            const [finish, longer] = [finishOf(next, [{ arrival, edge }]), [...chain, next]];
            if (!finish) chains.set(keyOf(longer), longer);
            if (!finish || next.module.latency > 0 || (problem.periodNs === undefined && finish.rank < 0))
              continue;
            const known = entry(worst, keyOf(longer), () => []);
            if (known.some(({ ns, rank }) => ns >= finish.ns && rank >= finish.rank)) continue;
            known.push(finish);
            pending.push({ last: next, chain: isForced(next) ? chain : longer, arrival: finish });
          }
        }
      }
    }
    return [...chains.values()];
  }
}

/** The timing constraints, each as start[to] >= start[from] + steps. */
export function spanArcs({ spans = [] }: Problem): { from: number; to: number; steps: number }[] {
  return spans.flatMap(({ from, to, min, max }) => [
    ...(min === undefined ? [] : [{ from, to, steps: min }]),
    ...(max === undefined ? [] : [{ from: to, to: from, steps: -max }]),
  ]);
}
