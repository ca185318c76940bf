import { entry } from '../support/collections.js';
import { FALSE, isConstant, type Value } from './program.js';

/** What must hold for a condition to be true: one-bit values, and the constants that wider ones equal or differ from. */
export interface Implications {
  equal: Map<Value, bigint>;
  /** Disjunctions that hold, whose cases are looked into only when needed. */
  either: [Literal, Literal][];
}

export type Literal = [value: Value, holds: boolean];

/** Answers whether two conditions can be true together. It may say "can" when they cannot, never the reverse. */
export class Predicates {
  private readonly known = [new Map<Value, Implications>(), new Map<Value, Implications>()];

  implications(condition: Value, holds = true): Implications {
    return entry(this.known[Number(holds)], condition, () => {
      const { op, args } = condition;
      const found: Implications = { equal: new Map([[condition, holds ? 1n : 0n]]), either: [] };
      const include = ({ equal, either }: Implications): void => {
        for (const [value, bits] of equal) found.equal.set(value, bits);
        found.either = [...new Set([...found.either, ...either])];
      };
      if (op === 'not') include(this.implications(args[0], !holds));
      else if (op === 'eq' && holds && isConstant(args[1])) found.equal.set(args[0], args[1].bits);
      else if (op === (holds ? 'and' : 'or')) for (const arg of args) include(this.implications(arg, holds));
      else if (op === 'and' || op === 'or') {
        const [left, right] = args.map((arg) => this.implications(arg, holds).equal);
        for (const [value, bits] of left) if (right.get(value) === bits) found.equal.set(value, bits);
        found.either.push([
          [args[0], holds],
          [args[1], holds],
        ]);
      }
      return found;
    });
  }

  exclude(a: Value, b: Value): boolean {
    return a === FALSE || b === FALSE || this.clash([a, true], [b, true], { effort: 40 });
  }

  implies(a: Value, b: Value): boolean {
    return isConstant(b) ? b !== FALSE : this.clash([a, true], [b, false], { effort: 40 });
  }

  private clash(a: Literal, b: Literal, budget: { effort: number }): boolean {
    const [left, right] = [this.implications(...a), this.implications(...b)];
    for (const [value, bits] of left.equal) if ((right.equal.get(value) ?? bits) !== bits) return true;
    const splits = (side: Implications, other: Literal): boolean =>
      side.either.some(
        (cases) => budget.effort-- > 0 && cases.every((one) => this.clash(one, other, budget)),
      );
    return splits(left, b) || splits(right, a);
  }
}
