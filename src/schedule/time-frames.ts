import { gapOf, type Precedence } from './precedence.js';

/** The first and last step at which each operation can start. Narrowing one frame narrows those that depend on it. */
export class TimeFrames {
  constructor(
    private readonly precedence: Precedence,
    private readonly ii: number,
    readonly first: number[],
    readonly last: number[],
  ) {}

  /** The frames under a deadline that the longest path meets. Without a pipeline, `ii` is `Infinity`. */
  static within(precedence: Precedence, ii: number, steps: number): TimeFrames {
    const last = precedence.heights(ii).map((height) => steps - height);
    return new TimeFrames(precedence, ii, precedence.earliest(ii)!, last);
  }

  /** The frames under a deadline; none if the longest path misses it. */
  static under(precedence: Precedence, steps: number, ii = Infinity): TimeFrames | undefined {
    const frames = TimeFrames.within(precedence, ii, steps);
    return frames.first.every((step, index) => step <= frames.last[index]) ? frames : undefined;
  }

  copy(): TimeFrames {
    return new TimeFrames(this.precedence, this.ii, [...this.first], [...this.last]);
  }

  mobility(index: number): number {
    return this.last[index] - this.first[index];
  }

  /** Makes a step of its frame an operation's first, and gives the operations whose first step changed. */
  notBefore(index: number, step: number): number[] {
    const { first, ii, precedence } = this;
    const moved = step > first[index] ? [index] : [];
    first[index] = Math.max(first[index], step);
    for (const from of moved) {
      for (const arc of precedence.outOf[from]) {
        if (first[from] + gapOf(arc, ii) <= first[arc.to]) continue;
        first[arc.to] = first[from] + gapOf(arc, ii);
        moved.push(arc.to);
      }
    }
    return moved;
  }

  /** Makes a step of its frame an operation's last. */
  notAfter(index: number, step: number): void {
    const { last, ii, precedence } = this;
    const moved = step < last[index] ? [index] : [];
    last[index] = Math.min(last[index], step);
    for (const to of moved) {
      for (const arc of precedence.into[to]) {
        if (last[to] - gapOf(arc, ii) >= last[arc.from]) continue;
        last[arc.from] = last[to] - gapOf(arc, ii);
        moved.push(arc.from);
      }
    }
  }

  /** A copy in which an operation starts at one step of its frame. */
  pinned(index: number, step: number): TimeFrames {
    const frames = this.copy();
    frames.notBefore(index, step);
    frames.notAfter(index, step);
    return frames;
  }
}
