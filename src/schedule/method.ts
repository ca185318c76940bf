import type { Problem, Schedule } from './problem.js';

/** The time that a search has. */
export class TimeBudget {
  /** Whether time cut any part of the search short. */
  ranOut = false;
  private readonly endsAtMs: number;

  constructor(
    seconds: number,
    private readonly parent?: TimeBudget,
  ) {
    this.endsAtMs = performance.now() + 1000 * seconds;
  }

  get secondsLeft(): number {
    return Math.max(0, this.endsAtMs - performance.now()) / 1000;
  }

  /** For a search that stops if the answer is yes. */
  isSpent(): boolean {
    if (this.secondsLeft > 0) return false;
    this.expire();
    return true;
  }

  expire(): void {
    this.ranOut = true;
    this.parent?.expire();
  }

  /** A part of the time that is left. */
  share(fraction: number): TimeBudget {
    return new TimeBudget(this.secondsLeft * fraction, this);
  }
}

export interface Search {
  time: TimeBudget;
  seed: number;
}

/** What a method can do: schedule one run to its end, or overlap iterations. */
export type Capability = 'sequence' | 'pipeline';

export interface Method {
  name: string;
  supports: Capability[];
  /** Gets a checked problem. `infeasible` says that there is proved to be no schedule, `undefined` only that it found none. */
  run(problem: Problem, search: Search): Promise<Schedule | 'infeasible' | undefined>;
}
