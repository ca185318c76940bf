import { join, type Fact } from './fact.js';

/** By how much a variable, or the extremes of an array, can have changed through additions of whole numbers. */
export interface Drift {
  lo: number;
  hi: number;
}

export const STILL: Drift = { lo: 0, hi: 0 };
export const UNKNOWN_DRIFT: Drift = { lo: -Infinity, hi: Infinity };

/** Small enough that no sum on the way to a bounded value has been rounded. */
const MAX_DRIFT = 2 ** 50;

export function addDrifts(a: Drift, b: Drift): Drift {
  const [lo, hi] = [a.lo + b.lo, a.hi + b.hi];
  if (lo > MAX_DRIFT || hi < -MAX_DRIFT) return UNKNOWN_DRIFT;
  return { lo: lo >= -MAX_DRIFT ? lo : -Infinity, hi: hi <= MAX_DRIFT ? hi : Infinity };
}

/** The drift of up to `times` repetitions. */
export function repeatDrift({ lo, hi }: Drift, times: number): Drift {
  if (times === 0) return STILL;
  return addDrifts(STILL, { lo: lo < 0 ? lo * times : 0, hi: hi > 0 ? hi * times : 0 });
}

/** A test has shown that one variable is at least `gap` above another, unless either is NaN. */
interface Order {
  low: number;
  high: number;
  gap: number;
}

/** What holds at one point of the program, by slot. */
export class State {
  constructor(
    /** Undefined where some path has not set the slot, and so nothing can read it. */
    readonly facts: (Fact | undefined)[],
    /** Since the present iteration of the innermost loop began. Only what has changed is listed. */
    readonly drifts = new Map<number, Drift>(),
    /** Replaced, never changed, so that copies can share it. */
    public orders: readonly Order[] = [],
  ) {}

  copy(): State {
    return new State(this.facts.slice(), new Map(this.drifts), this.orders);
  }

  gapBetween(low: number, high: number): number {
    return this.orders.findLast((order) => order.low === low && order.high === high)?.gap ?? -Infinity;
  }

  set(slot: number, value: Fact): void {
    this.facts[slot] = value;
    if (this.orders.length > 0)
      this.orders = this.orders.filter(({ low, high }) => low !== slot && high !== slot);
  }

  drift(slot: number, by: Drift): void {
    this.drifts.set(slot, addDrifts(this.drifts.get(slot) ?? STILL, by));
  }

  /** Makes this state cover another one too. */
  absorb(other: State): this {
    const { facts, drifts } = this;
    if (this.orders !== other.orders)
      this.orders = this.orders.filter(({ low, high, gap }) => other.gapBetween(low, high) >= gap);
    for (let slot = 0; slot < facts.length; slot++) {
      const [mine, theirs] = [facts[slot], other.facts[slot]];
      if (mine && mine !== theirs) facts[slot] = theirs && join(mine, theirs);
    }
    for (const slot of other.drifts.keys()) if (!drifts.has(slot)) drifts.set(slot, STILL);
    for (const [slot, mine] of drifts) {
      const theirs = other.drifts.get(slot) ?? STILL;
      if (mine !== theirs)
        drifts.set(slot, { lo: Math.min(mine.lo, theirs.lo), hi: Math.max(mine.hi, theirs.hi) });
    }
    return this;
  }
}
