import { Dominators, findLoops, incomingEdges } from '../../ir/cfg.js';
import { sourcesOf } from '../../ir/liveness.js';
import { Predicates } from '../../ir/predicates.js';
import { constant, type Func, type Program, type Value } from '../../ir/program.js';
import { definingBlocks } from '../../ir/rewrite.js';
import { countTrips, headerEdges } from '../loops/trip-count.js';
import { Ranges } from './analysis.js';
import { anything, exactly, join, varyingBits, wrapped, type Range } from './range.js';

/** Longer loops are left to the thresholds of the range analysis. */
const MOST_TRIPS = 300;

/** The exact ranges of the parameters that count through short loops, whatever their steps. */
function counterLimits(program: Program): Map<Value, Range> {
  const limits = new Map<Value, Range>();
  for (const func of program.functions) {
    const dominators = new Dominators(func);
    const incoming = incomingEdges(func);
    for (const loop of findLoops(func, dominators).loops) {
      for (const [param, values] of countTrips(loop, incoming, dominators, MOST_TRIPS)?.sequences ?? []) {
        limits.set(
          param,
          values.map((value) => exactly(param.width, value)).reduce((all, one) => join(all, one)!),
        );
      }
    }
  }
  return limits;
}

/** The bounds of counters that go up by one until they equal a limit, and that start below it. */
function limitsByEquality(func: Func, ranges: Ranges): [Value, Range][] {
  const incoming = incomingEdges(func);
  const homes = definingBlocks(func);
  const predicates = new Predicates();
  return findLoops(func).loops.flatMap((loop) => {
    const { entries, latches } = headerEdges(loop, incoming);
    if (latches.length !== 1) return [];
    const [{ exit }] = latches;
    const tests = [...predicates.implications(exit.when).equal].flatMap(([test, holds]) =>
      test.op === 'eq' && holds === 0n ? [test] : [],
    );
    return loop.header.params.flatMap((param, index): [Value, Range][] => {
      const next = exit.args[index];
      const test = tests.find(({ args }) => args.includes(next) || args.includes(param));
      if (!test || next.op !== 'add' || next.args[0] !== param || next.args[1] !== constant(param.width, 1))
        return [];
      const [counter, limit] =
        test.args[0] === next || test.args[0] === param ? test.args : test.args.toReversed();
      if ([...sourcesOf(limit)].some((source) => loop.blocks.has(homes.get(source)!))) return [];
      const ahead = counter === next ? 1n : 0n;
      const spans = entries.map((edge) => {
        const [first, last] = [ranges.along(edge, edge.exit.args[index]), ranges.along(edge, limit)];
        return first && last && first.umax + ahead <= last.umin
          ? wrapped(param.width, first.umin, last.umax - ahead)
          : anything(param.width);
      });
      const span = spans.reduce((all, one) => join(all, one)!);
      return varyingBits(span).width < varyingBits(ranges.of(param) ?? span).width ? [[param, span]] : [];
    });
  });
}

/** The range analysis, helped with what is known of loop counters. */
export function analyseRanges(program: Program): Ranges {
  const limits = counterLimits(program);
  const ranges = new Ranges(program, limits);
  const more = program.functions.flatMap((func) => limitsByEquality(func, ranges));
  return more.length > 0 ? new Ranges(program, new Map([...limits, ...more])) : ranges;
}
