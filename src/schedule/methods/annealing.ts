import { leastBy } from '../../support/collections.js';
import { Random } from '../../support/random.js';
import { anneal, type Annealable } from '../anneal.js';
import { DatapathGrid } from '../datapath-grid.js';
import { Deadline } from '../deadline-method.js';
import type { Method, TimeBudget } from '../method.js';
import { stepsOf } from '../problem.js';
import { listSchedule } from './list.js';

const NAME = 'annealing';
/** On the scale of the cost, in which the cheapest unit is 10. */
const HOTTEST = 6;
const COLDEST = 0.3;
const COOLING = 0.9;
/** For each operation, the moves at one temperature of plain annealing. The variants make a third as many. */
const MOVES = 60;
const MOST_MOVES = 6_000;
/** In operations. */
const LARGE = 50;
/** SA1 and SA2 end after this many loops without a change, or four times as many without a new best. */
const STILL_LOOPS = 5;
/** Stochastic evolution: the rise that it allows at first, and the loops that each new best buys it. */
const EVOLUTION = { rise: 2, reward: 10 };

/** A walk that runs one inner loop at a time. */
class Walk {
  cost: number;
  best: number;

  constructor(
    private readonly subject: Annealable,
    private readonly moves: number,
    readonly random: Random,
    readonly time: TimeBudget,
  ) {
    this.cost = this.best = subject.cost();
    subject.keep();
  }

  /** Takes each move that raises the cost by less than is drawn for it. Gives the change of the cost and of the best. */
  loop(tolerance: () => number): { change: number; isBetter: boolean } {
    const { subject, cost, best } = this;
    for (let count = 0; count < this.moves; count++) {
      const undo = subject.move(this.random);
      if (!undo) continue;
      const next = subject.cost();
      if (next > this.cost && next - this.cost >= tolerance()) undo();
      else this.cost = next;
      if (this.cost >= this.best) continue;
      this.best = this.cost;
      subject.keep();
    }
    return { change: this.cost - cost, isBetter: this.best < best };
  }
}

/** SA1 and SA2 cool only after a loop that lowered the cost, so the loops can be short. */
function coolOnProgress(walk: Walk, tolerance: (temperature: number) => number): void {
  let [temperature, still, barren] = [HOTTEST, 0, 0];
  while (still <= STILL_LOOPS && barren <= 4 * STILL_LOOPS && !walk.time.isSpent()) {
    const { change, isBetter } = walk.loop(() => tolerance(temperature));
    if (change < 0) temperature *= COOLING;
    still = change === 0 ? still + 1 : 0;
    barren = isBetter ? 0 : barren + 1;
  }
}

/** Saab and Rao's: only small rises are allowed, and larger ones while the cost stands still. */
function evolve(walk: Walk): void {
  for (let [rise, spent] = [EVOLUTION.rise, 0]; spent <= EVOLUTION.reward && !walk.time.isSpent();) {
    const { change, isBetter } = walk.loop(() => rise * walk.random.fraction());
    rise = change === 0 ? rise + 1 : EVOLUTION.rise;
    spent += isBetter ? -EVOLUTION.reward : 1;
  }
}

function search(grid: DatapathGrid, variant: string, random: Random, time: TimeBudget): void {
  const moves = Math.min(MOVES * grid.size, MOST_MOVES);
  if (variant === 'sa') {
    anneal(
      grid,
      { hottest: HOTTEST, coldest: COLDEST, factor: COOLING, movesPerTemperature: moves },
      random,
      time,
    );
    return;
  }
  const walk = new Walk(grid, Math.ceil(moves / 3), random, time);
  if (variant === 'se') evolve(walk);
  // Metropolis's rule, and its first-order approximation.
  else if (variant === 'sa1')
    coolOnProgress(walk, (temperature) => -temperature * Math.log(random.fraction()));
  else coolOnProgress(walk, (temperature) => temperature * random.fraction());
}

/** Yoon and Song: operations move on a grid of steps and units, from the cheaper of the ASAP and ALAP schedules. */
export const annealing: Method = {
  name: NAME,
  supports: ['deadline'],
  variants: ['sa1', 'sa', 'sa2', 'se'],
  binds: true,
  async run(problem, { variant = 'sa1', seed, time }) {
    const deadline = Deadline.of(problem);
    if (!deadline) return undefined;
    const { frames, run, prices } = deadline;
    const beginnings = [frames.first, frames.last];
    // Single moves are too slow to spread a large schedule.
    if (frames.first.length > LARGE) beginnings.push(deadline.evenStarts());
    // None of those keeps to unit limits.
    if ([...prices.keys()].some((module) => run.isContended(module))) {
      const list = listSchedule(problem);
      const keepsArcs = run.precedence.arcs.every(
        ({ from, to, steps }) => list.start[from] + steps <= list.start[to],
      );
      if (keepsArcs && stepsOf(list) <= deadline.steps) beginnings.push(list.start);
    }
    const grid = leastBy(
      beginnings.map((start) => new DatapathGrid(deadline, start)),
      (one) => one.cost(),
    )!;
    search(grid, variant, new Random(seed), time);
    return deadline.answer(
      variant === 'sa1' ? NAME : `${NAME}:${variant}`,
      grid.best!.start,
      grid.best!.instance,
    );
  },
};
