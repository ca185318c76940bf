import { append, range, sum } from '../../support/collections.js';
import { scaled, total, type Model, type Terms, type Variable } from '../../tools/highs.js';
import { intervalSearch } from '../interval-search.js';
import {
  mostApart,
  solveExactly,
  tieStarts,
  type Formulation,
  type ModelInput,
  type StartTime,
} from '../modulo-ilp.js';
import { areExclusive, limitOf, type Module } from '../problem.js';

/**
 * An operation's start, as one binary for each slot and an integer stage. They are kept as running sums,
 * `passed(r)` = floor((start - r) / ii), with which a dependence constraint has two terms instead of 2 * ii.
 */
class Rows {
  readonly start: StartTime;
  private readonly sums: Variable[];

  constructor(
    model: Model,
    private readonly ii: number,
    private readonly first: number,
    private readonly last: number,
  ) {
    this.sums = range(ii).map((row) => model.integer(this.least(row), this.most(row)));
    this.start = { terms: total(this.sums), constant: ii - 1 };
    for (const slot of this.slots()) model.atLeast(this.inSlot(slot).terms, -this.inSlot(slot).constant);
    for (const slot of range(ii)) {
      if (!this.canTake(slot)) model.equal(this.inSlot(slot).terms, -this.inSlot(slot).constant);
    }
  }

  least(step: number): number {
    return Math.floor((this.first - step) / this.ii);
  }

  most(step: number): number {
    return Math.floor((this.last - step) / this.ii);
  }

  private canTake(slot: number): boolean {
    return this.most(slot) > this.least(slot + 1);
  }

  slots(): number[] {
    return range(this.ii).filter((slot) => this.canTake(slot));
  }

  passed(step: number): StartTime {
    const turns = Math.floor(step / this.ii);
    return { terms: [[1, this.sums[step - turns * this.ii]]], constant: -turns };
  }

  /** 1 if it starts in the slot. */
  inSlot(slot: number): StartTime {
    return difference(this.passed(slot), this.passed(slot + 1));
  }
}

function difference(a: StartTime, b: StartTime): StartTime {
  return { terms: [...a.terms, ...scaled(b.terms, -1)], constant: a.constant - b.constant };
}

/** For each operation, the earlier exclusive ones whose start and instance it may take instead of a slot of its own. */
function addLeaders(
  { model, candidate, frames }: ModelInput,
  users: number[],
  rows: Map<number, Rows>,
): Map<number, Map<number, Variable>> {
  const { operations } = candidate.problem;
  const leaders = new Map(users.map((index) => [index, new Map<number, Variable>()]));
  users.forEach((leader, at) => {
    const followers = users
      .slice(at + 1)
      .filter((other) => areExclusive(operations[leader], operations[other]));
    followers.forEach((follower, earlier) => {
      const follows = model.binary();
      leaders.get(follower)!.set(leader, follows);
      tieStarts(
        model,
        rows.get(leader)!.start,
        rows.get(follower)!.start,
        [[1, follows]],
        mostApart(frames, leader, follower),
      );
      model.atMost(total([follows, ...leaders.get(leader)!.values()]), 1);
      for (const rival of followers.slice(0, earlier)) {
        if (!areExclusive(operations[rival], operations[follower]))
          model.atMost(total([follows, leaders.get(rival)!.get(leader)!]), 1);
      }
    });
  });
  return leaders;
}

/**
 * The limit of one module in every slot. Counting is enough for operations that hold an instance for one step.
 * Longer ones wrap round and must stay on one instance, so each instance is a lane with its own limit.
 */
function addLimit(
  input: ModelInput,
  module: Module,
  users: number[],
  rows: Map<number, Rows>,
): (values: number[], start: number[], instance: number[]) => void {
  const { model, candidate } = input;
  const { problem, ii } = candidate;
  const limit = limitOf(problem, module);
  const lanes = module.interval > 1 ? limit : 1;
  const leaders = addLeaders(input, users, rows);
  const holders = new Map<number, StartTime[]>();
  const seats = new Map<number, { lane: number; taken: Variable }[]>();
  const hold = (lane: number, slot: number, use: StartTime): void => {
    for (const offset of range(module.interval)) append(holders, lane * ii + ((slot + offset) % ii), use);
  };
  users.forEach((index, earlier) => {
    const own = rows.get(index)!;
    const follows = [...leaders.get(index)!.values()];
    if (lanes === 1 && follows.length === 0)
      return own.slots().forEach((slot) => hold(0, slot, own.inSlot(slot)));
    for (const slot of own.slots()) {
      const choices = range(Math.min(lanes, earlier + 1)).map((lane) => {
        const taken = model.binary();
        append(seats, index, { lane, taken });
        hold(lane, slot, { terms: [[1, taken]], constant: 0 });
        return taken;
      });
      const { terms, constant } = own.inSlot(slot);
      model.atLeast([...terms, ...total(choices, -1)], -constant);
    }
    model.equal(total([...follows, ...seats.get(index)!.map(({ taken }) => taken)]), 1);
  });
  for (const uses of holders.values()) {
    const terms: Terms = uses.flatMap((use) => use.terms);
    model.atMost(terms, limit / lanes - sum(uses, (use) => use.constant));
  }

  return (values, start, instance) => {
    const taken = range(ii).fill(0);
    for (const index of users) {
      const leader = [...leaders.get(index)!].find(([, follows]) => values[follows] === 1)?.[0];
      if (leader !== undefined) instance[index] = instance[leader];
      else if (module.interval === 1) instance[index] = taken[start[index] % ii]++;
      else instance[index] = seats.get(index)?.find((seat) => values[seat.taken] === 1)!.lane ?? 0;
    }
  };
}

export const slotFormulation: Formulation = {
  size({ problem, ii, contenders }, distances) {
    const perModule = sum(contenders, ([module, users]) => {
      const guarded = users.filter((index) => problem.operations[index].guard).length;
      return ii * users.length * (module.interval > 1 ? limitOf(problem, module) : 1) + guarded ** 3 / 12;
    });
    return ii * distances.length + perModule;
  },

  build(input) {
    const { model, candidate, frames, distances } = input;
    const { ii, contenders } = candidate;
    const rows = new Map(
      [...contenders.values()]
        .flat()
        .map((index) => [index, new Rows(model, ii, frames.first[index], frames.last[index])]),
    );
    // One constraint for each slot: by the time `from` has passed a step, `to` has passed the step `gap` later.
    for (const { from, to, gap } of distances) {
      const [before, after] = [rows.get(from)!, rows.get(to)!];
      for (const step of range(ii)) {
        if (after.least(step + gap) >= before.most(step)) continue;
        const { terms, constant } = difference(after.passed(step + gap), before.passed(step));
        model.atLeast(terms, -constant);
      }
    }
    const readers = [...contenders].map(([module, users]) => addLimit(input, module, users, rows));
    return {
      starts: new Map([...rows].map(([index, { start }]) => [index, start])),
      instances(values, start) {
        const instance: number[] = [];
        for (const read of readers) read(values, start, instance);
        return instance;
      },
    };
  },
};

/**
 * Eichenberger and Davidson's ILP: slots and stages as variables, and each dependence once for every slot, which
 * makes its relaxation tight. It minimises the interval and then the steps, and is exact for one choice of modules.
 * It fails when time runs out, as it does at long intervals.
 */
export const eichenberger = intervalSearch('eichenberger', (candidate, search) =>
  solveExactly(candidate, slotFormulation, search),
);
