import { entry, greatest, leastBy, range, sum } from '../../support/collections.js';
import { Deadline, type Relative } from '../deadline-method.js';
import type { Method, TimeBudget } from '../method.js';
import { canJoin } from '../plan.js';
import type { Module } from '../problem.js';

const NAME = 'interval-graph';
/** Edges are weighed among this many members of a clique, those with the widest frames. */
const MOST_WEIGHED = 24;
/** In choosing a move: the operations that it goes among against the frames that it narrows. */
const CROWD_WEIGHT = 2;

/** An operation in a step that it may occupy. In a pipeline, steps an interval apart are one slot. */
interface Member {
  index: number;
  step: number;
}

interface Clique {
  slot: number;
  members: Member[];
  /** How many of them cannot leave. */
  bound: number;
}

interface Move {
  index: number;
  first: number;
  last: number;
}

class Cliques {
  private readonly earlier: Relative[][];
  private readonly later: Relative[][];
  /** The operations of its module that a dependence keeps from running at the same time. */
  private readonly apart: number[][];
  private readonly slots: number;
  /** By module and slot; a clique stands until a frame that met its slot is narrowed. */
  private readonly known = new Map<Module, (Clique | undefined)[]>();
  private readonly seen: { first: number[]; last: number[] };
  private heedsDependences = true;

  constructor(private readonly deadline: Deadline) {
    const { run, steps, prices, frames } = deadline;
    ({ earlier: this.earlier, later: this.later } = deadline.relatives());
    this.apart = run.options.map(([module], index) =>
      [...this.earlier[index], ...this.later[index]]
        .filter(({ other, gap }) => deadline.moduleOf(other) === module && gap >= module.interval)
        .map(({ other }) => other),
    );
    const span = steps + greatest(prices.keys(), ({ interval }) => interval);
    this.slots = typeof run.problem.ii === 'number' ? Math.min(run.problem.ii, span) : span;
    this.seen = { first: [...frames.first], last: [...frames.last] };
  }

  /** The last step that an operation may occupy. */
  private end(index: number): number {
    return this.deadline.frames.last[index] + this.deadline.moduleOf(index).interval - 1;
  }

  /** The widest frames that leave the member's step free. */
  private waysOut({ index, step }: Member): Move[] {
    const [first, last] = [this.deadline.frames.first[index], this.deadline.frames.last[index]];
    return [
      { index, first, last: step - this.deadline.moduleOf(index).interval },
      { index, first: step + 1, last },
    ].filter((move) => move.first <= move.last);
  }

  private cliqueAt(module: Module, slot: number): Clique {
    const { run, frames } = this.deadline;
    const { slots } = this;
    const meets = (index: number): number => slot + Math.ceil((frames.first[index] - slot) / slots) * slots;
    const present = run.users.get(module)!.filter((index) => meets(index) <= this.end(index));
    const clique: Clique = { slot, members: [], bound: 0 };
    const barred = new Map<number, Set<number>>();
    const teams: { start: number; members: number[] }[] = [];
    for (const index of present.sort((a, b) => frames.mobility(a) - frames.mobility(b))) {
      const first = frames.first[index];
      let step = meets(index);
      while (barred.get(step)?.has(index)) step += slots;
      if (step > this.end(index)) continue;
      if (run.problem.operations[index].guard && frames.mobility(index) === 0) {
        const team = teams.find(
          ({ start, members }) => start === first && canJoin(run.problem, index, members),
        );
        team?.members.push(index);
        if (team) continue;
        teams.push({ start: first, members: [index] });
      }
      clique.members.push({ index, step });
      if (frames.last[index] <= step && step < first + module.interval) clique.bound++;
      // A dependence holds only within an iteration, so it parts nothing that may meet the slot in another.
      if (!this.heedsDependences || this.end(index) - meets(index) >= slots) continue;
      const parted = entry(barred, step, () => new Set());
      for (const other of this.apart[index]) parted.add(other);
    }
    return clique;
  }

  /** The largest clique of a module, unless one as large can no longer shrink. */
  private largest(module: Module): Clique | undefined {
    const known = entry(this.known, module, () => []);
    const all = range(this.slots).map((slot) => (known[slot] ??= this.cliqueAt(module, slot)));
    const needed = greatest(all, ({ bound }) => bound, 1);
    const size = greatest(all, ({ members }) => members.length);
    if (size <= needed) return undefined;
    const rivals = all.filter(({ members }) => members.length === size);
    const bound = greatest(rivals, (clique) => clique.bound);
    const tied = rivals.filter((clique) => clique.bound === bound);
    return tied.length === 1 ? tied[0] : leastBy(tied.slice(0, 4), (clique) => this.lightest(clique).weight);
  }

  /** The edge whose ends are least likely to meet, of those that can be removed; of equals, that of least overlap. */
  private lightest({ members }: Clique): { ends: Member[]; weight: number } {
    const { first } = this.deadline.frames;
    const widest = members.slice(-MOST_WEIGHED).map((member) => ({
      member,
      below: member.step - first[member.index],
      above: this.end(member.index) - member.step,
      isFree: this.waysOut(member).length > 0,
    }));
    let best = {
      ends: members.filter((member) => this.waysOut(member).length > 0).slice(-1),
      weight: Infinity,
    };
    widest.forEach((a, at) => {
      for (const b of widest.slice(0, at)) {
        const overlap = Math.min(a.below, b.below) + Math.min(a.above, b.above) + 1;
        const weight = overlap / ((a.below + a.above + 1) * (b.below + b.above + 1)) + 1e-9 * overlap;
        if ((a.isFree || b.isFree) && weight < best.weight) best = { ends: [a.member, b.member], weight };
      }
    });
    return best;
  }

  /** How crowded the steps are that a move leaves its operation, and what it takes from its own and other frames. */
  private harm({ index, first, last }: Move): number {
    const { frames, prices } = this.deadline;
    const module = this.deadline.moduleOf(index);
    const known = this.known.get(module)!;
    const crowd = sum(range(last - first + module.interval), (offset) => {
      const { members, bound } = known[(first + offset) % this.slots]!;
      return (members.length + bound) / (last - first + module.interval);
    });
    const loss = (other: number, lost: number): number =>
      (prices.get(this.deadline.moduleOf(other))! / prices.get(module)!) *
      (Math.max(0, lost) / (frames.mobility(other) + 1 - Math.max(0, lost)));
    return (
      CROWD_WEIGHT * crowd +
      loss(index, frames.mobility(index) - (last - first)) +
      sum(this.earlier[index], ({ other, gap }) => loss(other, frames.last[other] - (last - gap))) +
      sum(this.later[index], ({ other, gap }) => loss(other, first + gap - frames.first[other]))
    );
  }

  private forgetNarrowed(): void {
    const { frames, run } = this.deadline;
    const { first, last } = this.seen;
    for (const [module, known] of this.known) {
      for (const index of run.users.get(module)!) {
        if (first[index] === frames.first[index] && last[index] === frames.last[index]) continue;
        for (let step = first[index]; step < last[index] + module.interval; step++)
          known[step % this.slots] = undefined;
        [first[index], last[index]] = [frames.first[index], frames.last[index]];
      }
    }
  }

  /** Removes an edge from the largest clique of the module where that is worth most; false if none can shrink. */
  private shrink(): boolean {
    const { prices, frames } = this.deadline;
    const offers = [...prices].flatMap(([module, price]) => {
      const clique = this.largest(module);
      return clique ? [{ clique, worth: price * (clique.members.length + 1) }] : [];
    });
    const clique = leastBy(offers, ({ worth }) => -worth)?.clique;
    if (!clique) return false;
    // A large clique loses several members at once, or large graphs would take too long.
    let { members } = clique;
    for (let count = Math.ceil((members.length - clique.bound) / 8); count > 0; count--) {
      const moves = this.lightest({ ...clique, members }).ends.flatMap((member) => this.waysOut(member));
      const move = leastBy(moves, (one) => this.harm(one));
      if (!move) break;
      frames.notBefore(move.index, move.first);
      frames.notAfter(move.index, move.last);
      members = members.filter(({ index, step }) => frames.first[index] <= step && step <= this.end(index));
    }
    this.forgetNarrowed();
    return true;
  }

  settle(time: TimeBudget): void {
    while (!time.isSpent() && this.shrink());
    // Cliques found greedily may hide larger ones, which plain overlaps do not.
    this.heedsDependences = false;
    this.known.clear();
    while (!time.isSpent() && this.shrink());
  }
}

/** Kim and Chong: frames are narrowed bit by bit, until the largest clique of each module can shrink no further. */
export const intervalGraph: Method = {
  name: NAME,
  supports: ['deadline', 'pipeline'],
  async run(problem, { time }) {
    const deadline = Deadline.of(problem);
    if (!deadline) return undefined;
    new Cliques(deadline).settle(time);
    return deadline.answer(NAME, time.ranOut ? deadline.evenStarts() : deadline.frames.first);
  },
};
