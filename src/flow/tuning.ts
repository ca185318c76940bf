import type { Loop } from '../ir/cfg.js';
import { isFree } from '../ir/liveness.js';
import { isDivision, isFloat } from '../ir/operations.js';
import { isConstant, type Func, type Program, type Value } from '../ir/program.js';
import { partialEvaluator, type Trips } from '../passes/loops/trip-count.js';
import { operationsIn } from '../passes/loops/unroll.js';
import type { Tuning } from '../passes/pipeline.js';
import { fastestPeriodNs, type Clock } from '../regions/clock.js';
import { groupBy } from '../support/collections.js';
import type { Listener } from '../support/diagnostics.js';
import { costOf } from '../target/costs.js';
import type { Device } from '../target/device.js';
import { styleOf } from '../target/memories.js';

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

function cyclesOf(value: Value, device: Device, clock: Clock): number {
  const { op, memory } = value;
  if (isFree(value) || op === 'write' || op === 'print') return 0;
  if (memory) return ['ram', 'port'].includes(styleOf(memory, device)) ? 1 : 0;
  if (isDivision(op) || op === 'fdiv' || op === 'fsqrt') return value.width / clock.units.mostStepsPerCycle;
  if (isFloat(op)) return op === 'fcmp' ? 1 : 4;
  return op === 'mul' && !isConstant(value.args[1])
    ? costOf(device, value).ns / clock.units.logicNs
    : clock.operationNs(value) / clock.logicNs;
}

export interface TuningRequest {
  device: Device;
  clock: Clock;
  obeysPipelinePragmas: boolean;
  inlines(callee: Func, program: Program): boolean;
  listener: Listener;
}

/** Prices for the passes, from the device and the clock. */
export function tuningFor({ device, clock, obeysPipelinePragmas, inlines, listener }: TuningRequest): Tuning {
  const slowestNs = clock.chains ? clock.logicNs : fastestPeriodNs(device) * 1.3 - device.registerNs;
  return {
    inlines,
    listener,
    unrolls: unrollingPays,
    strength: device.dsp
      ? { addersPerProduct: 1, reciprocalWidth: 32 }
      : { addersPerProduct: 2, reciprocalWidth: 16 },
    regions: {
      cycles: (value) => cyclesOf(value, device, clock),
      isPipelined: (loop) =>
        obeysPipelinePragmas && Boolean(loop.header.loop?.pipeline) && loop.children.length === 0,
    },
    isTooSlow: (value) => costOf(device, value).ns > slowestNs,
  };
}
