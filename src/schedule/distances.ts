import { gapOf, type Precedence } from './precedence.js';

/** start[to] >= start[from] + gap. */
export interface Distance {
  from: number;
  to: number;
  gap: number;
}

/**
 * The distance matrix of some operations, as a sparse list: the longest paths between them that pass through none
 * of them. Starts that keep these can be completed for all other operations. Every recurrence must fit `ii`.
 */
export function distancesAmong(precedence: Precedence, ii: number, operations: number[]): Distance[] {
  const isKept = new Set(operations);
  return operations.flatMap((from) => {
    const longest = new Map([[from, 0]]);
    // A set is walked in the order of insertion, so it serves as a queue without repeats.
    const queue = new Set([from]);
    for (const index of queue) {
      queue.delete(index);
      for (const arc of precedence.outOf[index]) {
        const gap = longest.get(index)! + gapOf(arc, ii);
        if (gap <= (longest.get(arc.to) ?? -Infinity)) continue;
        longest.set(arc.to, gap);
        if (!isKept.has(arc.to)) queue.add(arc.to);
      }
    }
    return [...longest]
      .filter(([to]) => to !== from && isKept.has(to))
      .map(([to, gap]) => ({ from, to, gap }));
  });
}
