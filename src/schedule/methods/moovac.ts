import { sum } from '../../support/collections.js';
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
  instance: Variable;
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

function keepApart(input: ModelInput, module: Module, a: Variables, b: Variables): void {
  const { model, candidate, frames } = input;
  const { problem, ii } = candidate;
  const ways = [
    ...overlaps(input, a.instance, b.instance, limitOf(problem, module)),
    ...overlaps(input, a.slot, b.slot, ii, module.interval),
  ];
  if (areExclusive(problem.operations[a.index], problem.operations[b.index])) {
    ways.push([1, model.binary()]);
    tieStarts(model, a.start, b.start, ways.slice(-1), mostApart(frames, a.index, b.index));
  }
  model.atLeast(ways, 1);
}

export const overlapFormulation: Formulation = {
  size: ({ contenders }, distances) =>
    distances.length + sum(contenders.values(), (users) => 5 * users.length ** 2),

  build(input) {
    const { model, candidate, frames, distances } = input;
    const { problem, ii, contenders } = candidate;
    const times = new Map<number, Variable>();
    const all = [...contenders].flatMap(([module, users]) => {
      const variables = users.map((index, earlier): Variables => {
        const [first, last] = [frames.first[index], frames.last[index]];
        const time = model.integer(first, last);
        const stage = model.integer(Math.floor(first / ii), Math.floor(last / ii));
        const slot = model.integer(0, ii - 1);
        model.equal([[ii, stage], [1, slot], [-1, time]], 0); // prettier-ignore
        times.set(index, time);
        // Instances are alike, so they may as well be numbered in order of first use.
        const instance = model.integer(0, Math.min(earlier, limitOf(problem, module) - 1));
        return { index, start: { terms: [[1, time]], constant: 0 }, slot, instance };
      });
      variables.forEach((a, at) => variables.slice(at + 1).forEach((b) => keepApart(input, module, a, b)));
      return variables;
    });
    for (const { from, to, gap } of distances) model.atLeast([[1, times.get(to)!], [-1, times.get(from)!]], gap); // prettier-ignore
    return {
      starts: new Map(all.map(({ index, start }) => [index, start])),
      instances(values) {
        const instances: number[] = [];
        for (const { index, instance } of all) instances[index] = values[instance];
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
