import { greatest, groupBy } from '../../../support/collections.js';
import {
  areAlternatives,
  compoundModule,
  compoundNs,
  embed,
  inFlowOrder,
  innerEdges,
  isConvex,
  patternOf,
} from '../../groups.js';
import {
  adjacency,
  candidatesOf,
  topologicalOrder,
  type Adjacency,
  type Module,
  type Pattern,
  type Problem,
} from '../../problem.js';
import { urgencies } from '../list.js';

export const enumerations = ['broad', 'deep', 'small'] as const;
export type Enumeration = (typeof enumerations)[number];

/** Operations that one compound unit can run in a step. */
export interface Compound {
  members: number[];
  pattern: Pattern;
  /** The basic units that it takes. */
  parts: Map<Module, number>;
  ns: number;
  /** The steps that chaining it saves. */
  saving: number;
}

/** Patterns are compared by search, so they stay small. */
const LARGEST = 8;
const MOST_COMPOUNDS = 100;
/** A set that is not convex may become so as it grows; the full enumeration goes on from those up to this size. */
const LARGEST_OPEN = 3;

/** What does not depend on the limits or the clock. */
export class Survey {
  readonly graph: Adjacency;
  readonly order: number[];
  readonly candidates: Module[][];
  /** The longest path from each operation to the end, and how far that is from being critical. */
  readonly urgency: number[];
  readonly slack: number[];
  private readonly place: number[] = [];
  private readonly known = new Map<string, Compound | undefined>();

  constructor(readonly problem: Problem) {
    this.graph = adjacency(problem);
    this.order = topologicalOrder(problem);
    this.order.forEach((index, at) => (this.place[index] = at));
    this.candidates = candidatesOf(problem);
    const fastest = this.candidates.map(([module]) => module);
    // The clock must not enter the priorities, or a slower one could give a worse order.
    const timeless = {
      ...problem,
      periodNs: 2 * greatest(problem.operations, ({ logic }) => logic?.ns ?? 0, 1),
    };
    const edges = problem.edges.map((edge) => ({ ...edge, from: edge.to, to: edge.from }));
    this.urgency = urgencies(timeless, fastest);
    const through = urgencies({ ...timeless, edges }, fastest).map(
      (behind, index) => behind + this.urgency[index] - fastest[index].latency,
    );
    const longest = greatest(through, (steps) => steps);
    this.slack = through.map((steps) => longest - steps);
  }

  isBasic(index: number): boolean {
    const [{ latency, interval }] = this.candidates[index];
    return this.problem.operations[index].logic !== undefined && latency <= 1 && interval === 1;
  }

  /** Whether two operations, of which one feeds the other, can be parts of one unit. */
  canJoin(a: number, b: number): boolean {
    return (
      this.isBasic(a) && this.isBasic(b) && this.candidates[a][0].latency === this.candidates[b][0].latency
    );
  }

  /** The operations that could join a set on one side. */
  neighbours(members: number[], side: 'into' | 'outOf'): number[] {
    const found = members.flatMap((index) =>
      this.graph[side][index].flatMap(({ from, to, carriesValue, distance }) =>
        carriesValue && distance === 0 && this.canJoin(from, to) ? [side === 'into' ? from : to] : [],
      ),
    );
    return [...new Set(found)].filter((index) => !members.includes(index));
  }

  /** None if a path leaves the set and comes back, or its members must wait for each other. */
  compoundOf(given: number[]): Compound | undefined {
    const { problem, graph } = this;
    const members = given.toSorted((a, b) => a - b);
    const key = members.join();
    if (this.known.has(key)) return this.known.get(key);
    const isWhole =
      isConvex(graph, this.place, members) &&
      !areAlternatives(problem, members) &&
      innerEdges(graph, members).every(({ carriesValue, delay }) => carriesValue && delay === 0);
    let compound: Compound | undefined;
    if (isWhole) {
      const pattern = patternOf(problem, graph, members);
      const depths: number[] = [];
      for (const { from } of pattern) depths.push(greatest(from, (at) => depths[at] + 1));
      const basics = groupBy(inFlowOrder(graph, members), (index) => this.candidates[index][0]);
      const parts = new Map([...basics].map(([module, { length }]) => [module, length]));
      compound = {
        members,
        pattern,
        parts,
        ns: compoundNs(problem, graph, members),
        saving: Math.max(...depths),
      };
    }
    this.known.set(key, compound);
    return compound;
  }

  /** The paper's three ways to list the compounds that are worth a unit. */
  enumerate(how: Enumeration, isAllowed: (compound: Compound) => boolean): Compound[] {
    const found = new Set<Compound>();
    const add = (members: number[]): boolean => {
      const compound =
        members.length <= LARGEST && found.size < MOST_COMPOUNDS ? this.compoundOf(members) : undefined;
      return compound !== undefined && isAllowed(compound) && found.add(compound).size > 0;
    };
    const bases = this.order
      .filter((index) => this.isBasic(index))
      .sort((a, b) => this.slack[a] - this.slack[b]);
    if (how === 'small') {
      const sets = new Map(bases.map((index) => [`${index}`, [index]]));
      for (const members of sets.values()) {
        if (found.size === MOST_COMPOUNDS) break;
        for (const index of [...this.neighbours(members, 'into'), ...this.neighbours(members, 'outOf')]) {
          const larger = [...members, index].sort((a, b) => a - b);
          if (larger.length > LARGEST || sets.has(larger.join())) continue;
          if (add(larger) || (larger.length <= LARGEST_OPEN && !this.compoundOf(larger)))
            sets.set(larger.join(), larger);
        }
      }
      return [...found];
    }
    for (const base of bases) {
      const distances = new Map([[base, 0]]);
      const distanceOf = (index: number): number =>
        1 + Math.min(...this.graph.outOf[index].map(({ to }) => distances.get(to) ?? Infinity));
      for (let next: number | undefined = base; next !== undefined && found.size < MOST_COMPOUNDS;) {
        const members = [...distances.keys()];
        next = this.neighbours(members, 'into')
          .sort(
            (a, b) =>
              (how === 'deep' ? -1 : 1) * (distanceOf(a) - distanceOf(b)) || this.slack[a] - this.slack[b],
          )
          .find((index) => add([...members, index]));
        if (next !== undefined) distances.set(next, distanceOf(next));
      }
    }
    return [...found];
  }
}

/** A compound unit, and the compounds that it can stand in for. */
export interface CompoundUnit {
  module: Module;
  own: Compound;
  runs: Compound[];
}

/** One unit for each shape among the compounds. It also runs the single operations that lie at its inputs. */
export function unitsFor(compounds: Compound[], taken: string[]): CompoundUnit[] {
  const names = new Set(taken);
  const units: CompoundUnit[] = [];
  for (const own of compounds) {
    const { pattern, parts } = own;
    const isTwin = (unit: CompoundUnit): boolean =>
      unit.own.pattern.length === pattern.length && unit.runs.includes(own);
    if (units.some(isTwin)) continue;
    const stem = [...parts].map(([{ name }, count]) => `${name}_x${count}`).join('_');
    let name = stem;
    for (let copy = 2; names.has(name); copy++) name = `${stem}_v${copy}`;
    names.add(name);
    const runs = compounds.filter(
      (other) => other.pattern.length <= pattern.length && embed(other.pattern, pattern, true),
    );
    units.push({ module: compoundModule(name, pattern, parts), own, runs });
  }
  return units;
}
