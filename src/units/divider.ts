import type { Builder } from '../ir/builder.js';
import { constant, FALSE, type Value } from '../ir/program.js';
import type { KernelMaker } from './kernel.js';

function negateIf(b: Builder, condition: Value, value: Value): Value {
  return b.add(b.xor(value, b.resize(condition, value.width, true)), b.resize(condition, value.width));
}

/**
 * Restoring division of magnitudes, one quotient bit a step. The result is the quotient above the remainder; a signed
 * quotient has one bit more than the dividend, so that the least integer over -1 fits.
 */
export function divider(dividendWidth: number, divisorWidth: number, signed: boolean): KernelMaker {
  return (stepsPerCycle) => {
    const steps = Math.ceil(dividendWidth / stepsPerCycle) * stepsPerCycle;
    return {
      operandWidths: [dividendWidth, divisorWidth],
      begin(b, [x, y]) {
        const [xSign, ySign] = [x, y].map((value) => (signed ? b.signBit(value) : FALSE));
        const state = [
          constant(divisorWidth, 0),
          b.resize(negateIf(b, xSign, x), steps),
          b.not(negateIf(b, ySign, y)),
          b.not(b.isZero(y)),
        ];
        return signed ? [...state, b.xor(xSign, ySign), xSign] : state;
      },
      recurrence: {
        steps,
        // The divisor is held inverted, so that the subtraction is a bare carry chain.
        step(b, [remainder, bits, inverted, isNonZero, ...signs]) {
          const shifted = b.concat(remainder, b.signBit(bits));
          const low = b.slice(shifted, 0, divisorWidth);
          const total = b.add(b.concat(FALSE, low, isNonZero), b.concat(FALSE, inverted, isNonZero));
          const fits = b.and(isNonZero, b.or(b.signBit(total), b.signBit(shifted)));
          const rest = b.select(fits, b.slice(total, 1, divisorWidth), low);
          return [rest, b.concat(b.slice(bits, 0, steps - 1), fits), inverted, isNonZero, ...signs];
        },
        finish(b, [remainder, bits, , isNonZero, quotientSign = FALSE, remainderSign = FALSE]) {
          const quotient = b.resize(b.resize(bits, dividendWidth), dividendWidth + Number(signed));
          const rest = b.select(isNonZero, remainder, constant(divisorWidth, 0));
          return b.concat(negateIf(b, quotientSign, quotient), negateIf(b, remainderSign, rest));
        },
      },
    };
  };
}
