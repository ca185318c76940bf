import { range, sum } from '../../support/collections.js';
import type { Terms, Variable } from '../../tools/highs.js';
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

interface Variables {
  index: number;
  start: StartTime;
  slot: Variable;
}

/**
 * Two overlap variables, for a < b and b < a, where both lie in 0 … count - 1. With a `width` above 1, each is the
 * beginning of a stretch that wraps round, and an overlap variable also says that the two stretches do not meet.
 */
function overlaps({ model }: ModelInput, a: Variable, b: Variable, count: number, width = 1): Terms {
  if (count === 1) return [];
  const both = [
    [a, b],
    [b, a],
  ].map(([low, high]): Terms[number] => {
    const isBelow = model.binary();
    const difference: Terms = [
      [1, high],
      [-1, low],
    ];
    model.atLeast([...difference, [-(count - 1 + width), isBelow]], 1 - count);
    if (width === 1) model.atMost([...difference, [-count, isBelow]], 0);
    else model.atMost([...difference, [width - 1, isBelow]], count - 1);
    return [1, isBelow];
  });
  model.atMost(both, 1);
  return both;
}

type InstanceReader = (values: number[]) => number[];

/** Any two operations differ in instance or in slot, unless they are exclusive and start together. */
function keepApart(input: ModelInput, module: Module, users: Variables[]): InstanceReader {
  const { model, candidate, frames } = input;
  const { problem, ii } = candidate;
  const limit = limitOf(problem, module);
  // Instances are alike, so they may as well be numbered in order of first use.
  const instances = users.map((_, earlier) => model.integer(0, Math.min(earlier, limit - 1)));
  users.forEach((b, at) => {
    users.slice(0, at).forEach((a, before) => {
      const ways = [
        ...overlaps(input, instances[before], instances[at], limit),
        ...overlaps(input, a.slot, b.slot, ii, module.interval),
      ];
      if (areExclusive(problem.operations[a.index], problem.operations[b.index])) {
        ways.push([1, model.binary()]);
        tieStarts(model, a.start, b.start, ways.slice(-1), mostApart(frames, a.index, b.index));
      }
      model.atLeast(ways, 1);
    });
  });
  return (values) => instances.map((instance) => values[instance]);
}

/**
 * Where every operation holds an instance for one step, its instance can be the number of earlier operations in its
 * slot. That spares the solver every renumbering of the instances.
 */
function countOverlaps(input: ModelInput, module: Module, users: Variables[]): InstanceReader {
  const { problem, ii } = input.candidate;
  const limit = limitOf(problem, module);
  users.forEach(({ slot }, at) => {
    if (at < limit) return;
    const elsewhere = users.slice(0, at).flatMap((earlier) => overlaps(input, earlier.slot, slot, ii));
    input.model.atLeast(elsewhere, at - limit + 1);
  });
  return (values) => {
    const taken = range(ii).fill(0);
    return users.map(({ slot }) => taken[values[slot]]++);
  };
}

export const overlapFormulation: Formulation = {
  size: ({ contenders }, distances) =>
    distances.length + sum(contenders.values(), (users) => 5 * users.length ** 2),

  build(input) {
    const { model, candidate, frames, distances } = input;
    const { problem, ii, contenders } = candidate;
    const times = new Map<number, Variable>();
    const groups = [...contenders].map(([module, indices]) => {
      const users = indices.map((index): Variables => {
        const [first, last] = [frames.first[index], frames.last[index]];
        const time = model.integer(first, last);
        const stage = model.integer(Math.floor(first / ii), Math.floor(last / ii));
        const slot = model.integer(0, ii - 1);
        model.equal([[ii, stage], [1, slot], [-1, time]], 0); // prettier-ignore
        times.set(index, time);
        return { index, start: { terms: [[1, time]], constant: 0 }, slot };
      });
      const isPlain = module.interval === 1 && indices.every((index) => !problem.operations[index].guard);
      return { users, read: (isPlain ? countOverlaps : keepApart)(input, module, users) };
    });
    for (const { from, to, gap } of distances) model.atLeast([[1, times.get(to)!], [-1, times.get(from)!]], gap); // prettier-ignore
    return {
      starts: new Map(groups.flatMap(({ users }) => users.map(({ index, start }) => [index, start]))),
      instances(values) {
        const instances: number[] = [];
        for (const { users, read } of groups)
          read(values).forEach((one, at) => (instances[users[at].index] = one));
        return instances;
      },
    };
  },
};

/**
 * Moovac (Oppermann, Koch, Reuter-Oppermann and Sinnen): an ILP with an integer start, slot and instance for each
 * limited operation, and overlap variables for each pair of them, so its size does not grow with the interval.
 * It minimises the interval and then the steps, and is exact for one choice of modules. It fails when time runs out,
 * as it does for hundreds of operations on one module.
 */
export const moovac = intervalSearch('moovac', (candidate, search) =>
  solveExactly(candidate, overlapFormulation, search),
);
