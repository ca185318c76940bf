import { concurrent } from './bounds.js';
import type { Candidate } from './modulo-problem.js';
import { limitOf, type Module } from './problem.js';
import { TimeFrames } from './time-frames.js';

const MOST_ANCHORS = 64;
/** Far enough from both ends of the frames that only recurrences confine an operation. */
const ANCHOR_STEP = 2 ** 29;

/** Whether more operations are confined to some stretch of steps than the module can start in it. */
function overflows({ first, last }: TimeFrames, users: number[], module: Module, limit: number): boolean {
  const byLast = users.toSorted((a, b) => last[a] - last[b]);
  return [...new Set(users.map((index) => first[index]))].some((from) =>
    byLast
      .filter((index) => first[index] >= from)
      .some((index, others) => Math.floor(others / limit) * module.interval > last[index] - from),
  );
}

/**
 * A quick proof that an interval has no schedule although it meets the bounds of resources and of recurrences, each
 * alone: once one operation is fixed, the recurrences through it leave the others too few steps for their units.
 */
export function isOvercrowded({ problem, precedence, ii, contenders }: Candidate): boolean {
  const isRecurrent = precedence.recurrent();
  const recurrent = precedence.order.filter((index) => isRecurrent[index]);
  const stride = Math.ceil(recurrent.length / MOST_ANCHORS);
  const open = TimeFrames.within(precedence, ii, 2 * ANCHOR_STEP);
  return recurrent
    .filter((_, at) => at % stride === 0)
    .some((anchor) => {
      const frames = open.pinned(anchor, ANCHOR_STEP);
      return [...contenders].some(([module, users]) => {
        const confined = concurrent(
          problem,
          users.filter((index) => frames.mobility(index) < ANCHOR_STEP / 2),
        );
        return overflows(frames, confined, module, limitOf(problem, module));
      });
    });
}
