import type { Builder } from '../../ir/builder.js';
import { isPure } from '../../ir/operations.js';
import { FALSE, TRUE, type Block, type Value } from '../../ir/program.js';
import { repeat, SharingBuilder } from '../rebuild.js';
import type { LoopView } from './view.js';

/** A value built before a loop; absent if it depends on what the loop reads. */
export type Foreseen = Value | undefined;

/** Builds, before a loop, what its first iterations will compute. What nothing uses goes as dead code. */
export class Foresight {
  readonly b: Builder;
  private readonly known: Map<Value | Block, Foreseen>[] = [];
  private readonly starts: Foreseen[] = [TRUE];

  /** The loop must have a preheader. */
  constructor(private readonly view: LoopView) {
    this.b = new SharingBuilder(view.entrance.from);
  }

  valueAt(value: Value, iteration: number): Foreseen {
    const { homes, loop, entrance, latch } = this.view;
    if (!homes.has(value)) return value;
    return this.remember(value, iteration, () => {
      const position = loop.header.params.indexOf(value);
      if (position >= 0 && iteration === 0) return entrance.exit.args[position];
      if (position >= 0) return this.valueAt(latch.exit.args[position], iteration - 1);
      if (!isPure(value.op)) return undefined;
      const args = value.args.map((arg) => this.valueAt(arg, iteration));
      this.b.at = value.at;
      return args.every((arg) => arg !== undefined) ? repeat(this.b, value, args) : undefined;
    });
  }

  /** Whether an iteration takes place. */
  starting(iteration: number): Foreseen {
    const { from, exit } = this.view.latch;
    for (let last = this.starts.length - 1; last < iteration; last++) {
      const goesOn = this.both(this.reaching(from, last), this.valueAt(exit.when, last));
      this.starts.push(this.both(this.starts[last], goesOn));
    }
    return this.starts[iteration];
  }

  /** Whether an access is made in an iteration, if that takes place. */
  making(access: Value, iteration: number): Foreseen {
    const block = this.view.homes.get(access)!;
    return this.both(this.reaching(block, iteration), this.valueAt(access.args[0], iteration));
  }

  both(x: Foreseen, y: Foreseen): Foreseen {
    return x === FALSE || y === FALSE ? FALSE : x && y && this.b.and(x, y);
  }

  either(x: Foreseen, y: Foreseen): Foreseen {
    return x === TRUE || y === TRUE ? TRUE : x && y && this.b.or(x, y);
  }

  private reaching(block: Block, iteration: number): Foreseen {
    return this.remember(block, iteration, () => {
      if (this.view.alwaysRuns(block)) return TRUE;
      let any: Foreseen = FALSE;
      for (const { from, exit } of this.view.graph.incoming.get(block)!)
        any = this.either(any, this.both(this.reaching(from, iteration), this.valueAt(exit.when, iteration)));
      return any;
    });
  }

  private remember(subject: Value | Block, iteration: number, find: () => Foreseen): Foreseen {
    const known = (this.known[iteration] ??= new Map());
    // While it is sought it counts as unknown, which ends the search round an inner cycle.
    if (!known.has(subject)) known.set(subject, undefined).set(subject, find());
    return known.get(subject);
  }
}
