import type { Loop } from '../ir/cfg.js';
import type { Value } from '../ir/program.js';
import { partialEvaluator, type Trips } from '../passes/loops/trip-count.js';
import { operationsIn } from '../passes/loops/unroll.js';
import type { Tuning } from '../passes/pipeline.js';
import { groupBy } from '../support/collections.js';
import type { Device } from '../target/device.js';

export type Effort = 'area' | 'balanced' | 'speed';

export interface LoopRequest {
  device: Device;
  pipeline?: 'auto' | 'pragmas' | 'off';
  effort?: Effort;
}

/** The operations that full unrolling may add for its own sake, and where it turns an array into registers. */
const UNROLL_BUDGET = 24;
const SCALARISING_BUDGET = 160;
const MOST_SCALARISED_WORDS = 16;

/** The operations of a loop that remain in each unrolled copy: those that do not follow from its counters. */
function remaining(
  loop: Loop,
  { sequences }: Trips,
): { operations: Value[]; isKnown: (value: Value) => boolean } {
  const valueOf = partialEvaluator(new Map([...sequences].map(([param, [first]]) => [param, first])));
  const isKnown = (value: Value): boolean => valueOf(value) !== undefined;
  const isTableEntry = ({ op, memory, args }: Value): boolean =>
    op === 'read' && memory!.lifetime === 'constant' && isKnown(args[1]);
  return {
    operations: operationsIn(loop).filter((value) => !isKnown(value) && !isTableEntry(value)),
    isKnown,
  };
}

function unrollingPays(loop: Loop, trips: Trips): boolean {
  const { operations, isKnown } = remaining(loop, trips);
  if (loop.children.length > 0 || operations.some(({ op }) => op === 'call' || op === 'print')) return false;
  const added = (trips.count - 1) * operations.length;
  const scalarises = [...groupBy(operations, (value) => value.memory)].some(
    ([memory, accesses]) =>
      memory &&
      memory.depth > 1 &&
      memory.depth <= MOST_SCALARISED_WORDS &&
      memory.lifetime !== 'argument' &&
      accesses.every(({ args }) => isKnown(args[1])),
  );
  return added <= (scalarises ? SCALARISING_BUDGET : UNROLL_BUDGET);
}

export function loopTuningFor(request: LoopRequest): Tuning['loops'] {
  return request && unrollingPays;
}
