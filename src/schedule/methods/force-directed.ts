import { groupBy, range, sum } from '../../support/collections.js';
import { Deadline, type Relative } from '../deadline-method.js';
import type { Method, TimeBudget } from '../method.js';
import { planOf } from '../plan.js';
import type { Module } from '../problem.js';

const NAME = 'force-directed';
/** The part of a move's own change in the distribution that counts in its force. */
const LOOK_AHEAD = 0.2;
/** In forces computed. Where one operation a round would cost more, a round fixes several. */
const MOST_WORK = 30_000_000;

class Forces {
  /** For each operation: running sums, over its starts, of the distribution in the steps that it would then occupy. */
  private readonly loads: Float64Array[] = [];
  /** By module: what the move being weighed does to the chances of a start, as differences from step to step. */
  private readonly changes = new Map<Module, Float64Array>();
  private readonly earlier: Relative[][];
  private readonly later: Relative[][];
  /** By module. Exclusive operations form a team, of which only the likeliest counts in a step. */
  private readonly teams = new Map<Module, number[][]>();

  constructor(private readonly deadline: Deadline) {
    const { run, prices } = deadline;
    ({ earlier: this.earlier, later: this.later } = deadline.relatives());
    const { leader } = planOf(
      run.problem,
      NAME,
      run.options.map(() => 0),
      run.precedence.module,
    );
    for (const module of prices.keys())
      this.changes.set(module, new Float64Array(deadline.steps + module.interval + 1));
    for (const module of prices.keys())
      this.teams.set(module, [...groupBy(run.users.get(module)!, (index) => leader[index]).values()]);
  }

  /** Adds the chance that an operation occupies each step. */
  private spread(index: number, onto: Float64Array): Float64Array {
    const { frames } = this.deadline;
    const { interval } = this.deadline.moduleOf(index);
    const chance = 1 / (frames.mobility(index) + 1);
    for (let start = frames.first[index]; start <= frames.last[index]; start++)
      for (let step = start; step < start + interval; step++) onto[step] += chance;
    return onto;
  }

  private distribute(module: Module, teams: number[][]): void {
    const { steps, prices } = this.deadline;
    const empty = (): Float64Array => new Float64Array(steps + module.interval + 1);
    const loadOf = (graph: Float64Array): Float64Array => {
      const sums = empty();
      for (let start = 0; start <= steps; start++) {
        sums[start + 1] = sums[start];
        for (let step = start; step < start + module.interval; step++)
          sums[start + 1] += prices.get(module)! * graph[step];
      }
      return sums;
    };
    const graph = empty();
    const alone = teams.filter(({ length }) => length === 1).flat();
    for (const index of alone) this.spread(index, graph);
    const shared = teams
      .filter(({ length }) => length > 1)
      .map((team) => {
        const chances = team.map((index) => this.spread(index, empty()));
        const likeliest = chances.reduce((most, one) =>
          most.map((chance, step) => Math.max(chance, one[step])),
        );
        likeliest.forEach((chance, step) => (graph[step] += chance));
        return { team, chances, likeliest };
      });
    const load = loadOf(graph);
    for (const index of alone) this.loads[index] = load;
    // An operation is drawn to where its team already is.
    for (const { team, chances, likeliest } of shared)
      team.forEach(
        (index, at) =>
          (this.loads[index] = loadOf(
            graph.map((all, step) => all - 2 * (likeliest[step] - chances[at][step])),
          )),
      );
  }

  /** The force of narrowing an operation's frame. The change in its chances is noted for the look-ahead. */
  private narrowing(index: number, first: number, last: number): number {
    const { frames } = this.deadline;
    const [sums, change] = [this.loads[index], this.changes.get(this.deadline.moduleOf(index))!];
    const [was, is] = [1 / (frames.mobility(index) + 1), 1 / (last - first + 1)];
    change[frames.first[index]] -= was;
    change[frames.last[index] + 1] += was;
    change[first] += is;
    change[last + 1] -= is;
    return (
      (sums[last + 1] - sums[first]) * is - (sums[frames.last[index] + 1] - sums[frames.first[index]]) * was
    );
  }

  /** What the noted changes add to the force by crowding the same steps. It forgets them. */
  private lookAhead(): number {
    let force = 0;
    for (const [module, change] of this.changes) {
      let [occupied, squares] = [0, 0];
      for (let step = 0; step < change.length; step++) {
        if (step > 0) change[step] += change[step - 1];
        occupied += change[step] - (step < module.interval ? 0 : change[step - module.interval]);
        squares += occupied * occupied;
      }
      change.fill(0);
      force += LOOK_AHEAD * this.deadline.prices.get(module)! * squares;
    }
    return force;
  }

  /** The start with the least force: its own, and that on the frames which it narrows. */
  private easiest(index: number): { index: number; step: number; force: number } {
    const { first, last } = this.deadline.frames;
    const earlier = (this.earlier[index] = this.earlier[index].filter(
      ({ other, gap }) => last[other] + gap > first[index],
    ));
    const later = (this.later[index] = this.later[index].filter(
      ({ other, gap }) => last[index] + gap > first[other],
    ));
    const best = { index, step: first[index], force: Infinity };
    for (let step = first[index]; step <= last[index]; step++) {
      let force = this.narrowing(index, step, step);
      for (const { other, gap } of earlier)
        if (step - gap < last[other]) force += this.narrowing(other, first[other], step - gap);
      for (const { other, gap } of later)
        if (step + gap > first[other]) force += this.narrowing(other, step + gap, last[other]);
      force += this.lookAhead();
      if (force < best.force - 1e-9) [best.step, best.force] = [step, force];
    }
    return best;
  }

  settle(time: TimeBudget): void {
    const { frames } = this.deadline;
    let open = [...this.teams.values()].flat(2).sort((a, b) => a - b);
    while ((open = open.filter((index) => frames.mobility(index) > 0)).length > 0 && !time.isSpent()) {
      for (const [module, teams] of this.teams) this.distribute(module, teams);
      const moves = open.map((index) => this.easiest(index)).sort((a, b) => a.force - b.force);
      const work = sum(
        open,
        (index) =>
          frames.mobility(index) *
          (this.deadline.steps / 4 + this.earlier[index].length + this.later[index].length),
      );
      const filled = new Set<number>();
      let left = Math.ceil((work * open.length) / MOST_WORK);
      for (const { index, step } of moves) {
        // The forces are stale where this round has already put something.
        const occupied = range(this.deadline.moduleOf(index).interval).map((offset) => step + offset);
        if (
          step < frames.first[index] ||
          step > frames.last[index] ||
          occupied.some((one) => filled.has(one))
        )
          continue;
        frames.notBefore(index, step);
        frames.notAfter(index, step);
        for (const one of occupied) filled.add(one);
        if (--left === 0) break;
      }
    }
  }
}

/** Paulin and Knight: the start that most evens out the expected use of the modules is fixed, and so on. */
export const forceDirected: Method = {
  name: NAME,
  supports: ['deadline'],
  async run(problem, { time }) {
    const deadline = Deadline.of(problem);
    if (!deadline) return undefined;
    new Forces(deadline).settle(time);
    return deadline.answer(NAME, time.ranOut ? deadline.evenStarts() : deadline.frames.first);
  },
};
