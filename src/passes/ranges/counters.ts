import { Dominators, findLoops, incomingEdges } from '../../ir/cfg.js';
import type { Program, Value } from '../../ir/program.js';
import { countTrips } from '../loops/trip-count.js';
import { exactly, join, type Range } from './range.js';

/** Longer loops are left to the thresholds of the range analysis. */
const MOST_TRIPS = 300;

/** The exact ranges of the parameters that count through short loops, whatever their steps. */
export function counterLimits(program: Program): Map<Value, Range> {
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
